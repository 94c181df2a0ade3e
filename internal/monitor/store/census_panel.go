package store

import (
	"database/sql"
	"math/rand/v2"
	"net/netip"

	"github.com/horizond/horizond/internal/census"
)

// renewPanel fills a network's panel with random nodes that answered. Members
// stay while they are down, so that their next session is seen from its start,
// but the longest gone give way once they would be over half.
func renewPanel(tx *sql.Tx, network int64, visits *census.Visits, size int) error {
	const members = ` FROM panel CROSS JOIN nodes ON id = node WHERE network = ?`
	s := newStatements(tx)
	s.exec(`DELETE FROM panel WHERE node IN (SELECT node`+members+` AND NOT up ORDER BY last_seen DESC LIMIT -1 OFFSET ?)`, network, size/2)
	s.exec(`DELETE FROM panel WHERE node IN (SELECT node`+members+` ORDER BY random() LIMIT -1 OFFSET ?)`, network, size)
	room := int64(size) - s.find(`SELECT count(*)`+members, network)
	if room == 0 {
		return s.err
	}
	for _, i := range rand.Perm(visits.Len()) {
		if room == 0 || s.err != nil {
			break
		}
		if visit := visits.At(i); visit.Answered {
			room -= s.find(`INSERT OR IGNORE INTO panel SELECT id FROM nodes WHERE network = ? AND addr = ? RETURNING 1`, network, visit.Addr.String())
		}
	}
	return s.err
}

// Unvisited returns the nodes to visit before a crawl is recorded, of those that
// it did not. After a sample they are the panel. After a complete crawl they are
// all that are up: nobody lists a node that has left, so no crawl would find out.
func (c *Census) Unvisited(crawl *census.Crawl) (addrs []netip.AddrPort, err error) {
	query := `SELECT addr FROM panel CROSS JOIN nodes ON id = node WHERE network = ?`
	if crawl.Coverage != census.Partial {
		query = `SELECT addr FROM agents a CROSS JOIN nodes n ON agent_id = a.id AND n.up = 1 WHERE a.network = ?`
	}
	crawl.Visits.Sort() // before the database is taken
	err = c.db.use(func(db *sql.DB) error {
		addrs = nil
		network, err := networkID(db, crawl.Network)
		if err != nil {
			return err
		}
		return each(db, func(rows *sql.Rows) (bool, error) {
			var addr storedAddr
			if err := rows.Scan(&addr); err != nil {
				return false, err
			}
			if _, visited := crawl.Visits.Find(addr.AddrPort); !visited {
				addrs = append(addrs, addr.AddrPort)
			}
			return true, nil
		}, query, network)
	})
	return addrs, err
}

// storedAddr scans the text of an address.
type storedAddr struct{ netip.AddrPort }

func (a *storedAddr) Scan(value any) (err error) {
	text, _ := value.(string)
	a.AddrPort, err = netip.ParseAddrPort(text)
	return err
}
