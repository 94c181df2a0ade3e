package store

import (
	"time"

	"github.com/horizond/horizond/internal/census"
)

// believedTime returns the time by which old data may be deleted. That is now,
// unless the clock has jumped: by more than a day, or half of the time for which
// nodes are kept. A wrong clock looks just like a long pause of the server. So the
// believed time goes on from before the jump, until the server has run on the new
// time for as long again.
func (c *Census) believedTime(s *statements, now time.Time) time.Time {
	limit := 24 * time.Hour
	if c.keep > 0 {
		limit = min(max(c.keep/2, time.Second), limit)
	}
	reading, maxJump := now.UnixMilli(), limit.Milliseconds()
	believed, lastReading, doubted := reading, reading, int64(0)
	s.row([]any{&believed, &lastReading, &doubted}, `SELECT believed, read, doubted FROM clock`)
	if max(reading-believed, believed-reading) <= maxJump || doubted >= maxJump {
		believed, doubted = reading, 0
	} else {
		if doubted == 0 {
			c.db.file.log.Warn("the clock is far from where the census left it; old nodes are kept until the new time has held for a while",
				"was", time.UnixMilli(believed).UTC(), "is", now.UTC(), "for", limit)
		}
		passed := min(max(reading-lastReading, 1), maxJump/4) // so that no single reading settles it
		believed, doubted = believed+passed, doubted+passed
	}
	s.exec(`INSERT OR REPLACE INTO clock VALUES (1, ?, ?, ?)`, believed, reading, doubted)
	return time.UnixMilli(believed).UTC()
}

// rewind moves all of a network's times that lie after t back to t, so that the
// next crawl is later than all before it.
func rewind(s *statements, network int64, t time.Time) {
	if s.find(`SELECT 1 FROM rounds WHERE network = ? AND time > ?`, network, t.UnixMilli()) == 0 {
		return
	}
	s.exec(`UPDATE rounds SET time = ?2 WHERE network = ?1 AND time > ?2`, network, t.UnixMilli())
	s.exec(`DELETE FROM lengths WHERE network = ? AND day > ?`, network, census.DayOf(t))
	for _, id := range list[int64](s, `SELECT id FROM nodes WHERE network = ?`, network) {
		var data []byte
		var h census.History
		if s.row([]any{&data}, `SELECT history FROM nodes WHERE id = ?`, id) && h.UnmarshalBinary(data) == nil && h.Rewind(t) {
			s.exec(`UPDATE nodes SET last_seen = ?, history = ? WHERE id = ?`, h.LastSeen().UnixMilli(), encode(&h), id)
		}
	}
}
