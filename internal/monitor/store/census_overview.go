package store

import (
	"encoding/json"
	"hash/crc32"
	"time"

	"github.com/horizond/horizond/internal/census"
)

// summarise derives the overview and the windows of each network from its rows.
func summarise(s *statements, keepsNodes bool) summaries {
	all := summaries{windows: map[string]census.Windows{}}
	for _, name := range list[string](s, `SELECT name FROM networks ORDER BY name`) {
		network := networkID(s, name)
		latest := s.find(`SELECT time FROM rounds WHERE network = ? ORDER BY number DESC LIMIT 1`, network)
		series := loadSeries(s, network, time.UnixMilli(latest))
		if len(series) == 0 {
			continue
		}
		var nodes *census.Tally
		if keepsNodes {
			nodes = tally(s, network)
		}
		all.overviews = append(all.overviews, series.Overview(name, loadCounts(s, network), nodes, loadLengths(s, network)))
		all.windows[name] = series.Windows()
	}
	return all
}

func tally(s *statements, network int64) *census.Tally {
	count := func(state int) int {
		return int(s.find(`SELECT count(*) FROM nodes WHERE profile_id IN (SELECT id FROM profiles WHERE network = ?) AND state = ?`, network, state))
	}
	t := census.Tally{Unconfirmed: count(unconfirmed), Down: count(down)}
	t.Known = count(confirmed) + t.Unconfirmed + t.Down
	return &t
}

func loadLengths(s *statements, network int64) census.Lengths {
	lengths := census.Lengths{}
	var length census.Length
	var n census.LengthCounts
	s.rows([]any{&length.Day, &length.Millis, &n.Ended, &n.Censored, &n.Untimed, &n.BackAfterOne, &n.BackAfterTwo}, func() { lengths[length] = n },
		`SELECT day, millis, ended, censored, untimed, back_after_one, back_after_two FROM lengths WHERE network = ?`, network)
	return lengths
}

func saveCounts(s *statements, network int64, counts census.Counts) {
	text, err := json.Marshal(counts.ForOverview())
	s.fail(err)
	s.exec(`UPDATE networks SET overview = ?, checksum = ? WHERE id = ?`, string(text), crc32.ChecksumIEEE(text), network)
}

// loadCounts returns the counts of the latest crawl. If those are damaged or
// missing, it counts the nodes that answered that crawl.
func loadCounts(s *statements, network int64) census.Counts {
	var text []byte
	var checksum *int64 // which format 1 did not have
	s.row([]any{&text, &checksum}, `SELECT overview, CAST(checksum AS INTEGER) FROM networks WHERE id = ?`, network)
	counts := census.NewCounts()
	if (checksum == nil || *checksum == int64(crc32.ChecksumIEEE(text))) && json.Unmarshal(text, &counts) == nil {
		return counts
	}
	counts = census.NewCounts()
	var n storedNode
	var nodes int
	s.rows(append(n.fields(), &nodes), func() {
		counts.AddProfile(n.answer.Profile, nodes)
		counts.AddPlace(n.answer.Place, nodes)
	}, `SELECT `+nodeColumns+`, count(*) FROM nodes n`+nodeJoins+` WHERE n.network = ? AND state = ? GROUP BY profile_id, place_id`, network, confirmed)
	if up := s.find(`SELECT up FROM rounds WHERE network = ? ORDER BY number DESC LIMIT 1`, network); up > 0 {
		return counts.ScaledTo(int(up))
	}
	return counts
}

// addPoint thins the points as [addCrawl] does the summaries.
func addPoint(s *statements, network, round int64, counts census.Counts) {
	text, err := json.Marshal(counts.ForPoint())
	s.fail(err)
	s.exec(`INSERT OR REPLACE INTO points VALUES (?, ?, ?)`, network, round, string(text))
	s.exec(`DELETE FROM points WHERE network = ?1 AND round = ?2 AND (
		SELECT count(DISTINCT time / 1000 / ?3) FROM rounds WHERE network = ?1 AND number IN (?2, ?2 + 1)) = 1`,
		network, round-recentCrawls, day)
}

// Trend is part of [census.Reader]. Where there are more crawls than limit, a
// point has the counts of the last of several, and the turnover of all of them.
func (c *Census) Trend(name string, from, to time.Time, limit int) (trend []census.Point, err error) {
	const inSpan = ` FROM rounds r LEFT JOIN points p ON p.network = r.network AND round = number WHERE r.network = ? AND time BETWEEN ? AND ?`
	err = c.read(func(s *statements) {
		trend = nil
		network := networkID(s, name)
		left := int(s.find(`SELECT count(round)`+inSpan, network, from.UnixMilli(), to.UnixMilli()))
		stride := max((left+limit-1)/max(limit, 1), 1)
		var next census.Point
		var r storedRound
		var hasPoint bool
		s.rows(append(r.fields(), &hasPoint), func() {
			round := r.round()
			next.Time, next.Turnover = round.Time, next.Plus(round.Turnover)
			if !hasPoint {
				return
			}
			if left--; left%stride == 0 && loadPoint(s, network, round.Number, &next) {
				trend, next = append(trend, next), census.Point{}
			}
		}, `SELECT `+roundColumns+`, round IS NOT NULL`+inSpan+` ORDER BY time, number`, network, from.UnixMilli(), to.UnixMilli())
	})
	return trend, err
}

// loadPoint sets the counts of p, and reports false if they are damaged.
func loadPoint(s *statements, network, round int64, p *census.Point) bool {
	var text []byte
	s.row([]any{&text}, `SELECT counts FROM points WHERE network = ? AND round = ?`, network, round)
	p.Counts = census.Counts{}
	return json.Unmarshal(text, &p.Counts) == nil
}
