package store

import (
	"database/sql"
	"encoding/json"
	"regexp"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/text/safetext"
)

const (
	// Of the crawls before the latest recentCrawls, each network keeps the last of each day.
	recentCrawls = 5000
	// Agents are text from peers, so a summary's size needs a bound.
	maxAgents, maxAgentLength = 20, 64
	maxPlaces                 = 20
)

// Crawl is a stored crawl. IDs grow in the order of recording.
type Crawl struct {
	ID uint64 `json:"id"`
	monitor.Crawl
}

// RecordCrawl keeps the summary of c, and adds its figures to the samples.
func (h *history) RecordCrawl(c monitor.Crawl) {
	h.write(func(tx *sql.Tx) error {
		if err := addCrawl(tx, c); err != nil {
			return err
		}
		return h.addSample(tx, c.Time.Unix(), crawlValues(c.Summary))
	})
}

func addCrawl(tx *sql.Tx, c monitor.Crawl) error {
	c.Agents = topAgents(c.Agents)
	c.Countries, c.ASNs = census.Largest(c.Countries, maxPlaces), census.Largest(c.ASNs, maxPlaces)
	c.Size = withoutAddresses(c.Size)
	summary, err := json.Marshal(c.Summary)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`INSERT INTO crawls (time, network, summary) VALUES (?, ?, ?)`, c.Time.Unix(), c.Network, string(summary))
	if err != nil {
		return err
	}
	_, err = tx.Exec(`
		DELETE FROM crawls AS old WHERE id = last_insert_rowid() - ?1 AND EXISTS (
			SELECT 1 FROM crawls WHERE network = old.network AND id > old.id
			AND time >= old.time AND time < (old.time / ?2 + 1) * ?2)`, recentCrawls, day)
	return err
}

// ipAddress matches IPv4 and IPv6 addresses and networks.
var ipAddress = regexp.MustCompile(`(\d+(\.\d+){3}|([0-9a-f]*:){2,}[0-9a-f]*)(/\d+)?`)

// withoutAddresses takes the addresses out of warnings, since summaries outlast --keep-nodes.
func withoutAddresses(s *size.Size) *size.Size {
	if s == nil {
		return nil
	}
	stored := *s
	stored.Warnings = slices.Clone(s.Warnings)
	for i, warning := range s.Warnings {
		stored.Warnings[i].Text = ipAddress.ReplaceAllString(warning.Text, "one address")
	}
	return &stored
}

func topAgents(agents map[string]int) map[string]int {
	top, rest := monitor.Top(agents, maxAgents)
	kept := map[string]int{}
	for _, agent := range top {
		kept[safetext.Clean(agent.Name, maxAgentLength)] += agent.Count
	}
	if rest > 0 {
		kept["other"] += rest
	}
	return kept
}

// Crawls returns up to limit crawls with an ID above after that ended between from and to.
func (h *history) Crawls(from, to time.Time, after uint64, limit int) (crawls []Crawl, err error) {
	err = h.use(func(db *sql.DB) error {
		crawls = nil
		return each(db, func(rows *sql.Rows) (bool, error) {
			var c Crawl
			var at int64
			var summary []byte
			if err := rows.Scan(&c.ID, &at, &summary); err != nil {
				return false, err
			}
			c.Time = time.Unix(at, 0).UTC()
			err := json.Unmarshal(summary, &c.Summary)
			crawls = append(crawls, c)
			return true, err
		}, `SELECT id, time, summary FROM crawls WHERE id > ? AND time BETWEEN ? AND ? ORDER BY id LIMIT ?`,
			after, from.Unix(), to.Unix(), limit)
	})
	return crawls, err
}

// LatestSize returns the size that the last stored crawl of a network found, or nil.
func (h *history) LatestSize(network string) (latest *size.Size, err error) {
	err = h.use(func(db *sql.DB) error {
		found, err := column[string](db, `SELECT summary FROM crawls WHERE network = ? ORDER BY id DESC LIMIT 1`, network)
		if len(found) == 0 {
			return err
		}
		var summary struct{ Size *size.Size }
		err = json.Unmarshal([]byte(found[0]), &summary)
		latest = summary.Size
		return err
	})
	return latest, err
}
