package store

import (
	"math/rand/v2"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/node"
)

// renewPanel fills a network's panel with random nodes that answered. Members
// stay while they are down, so that their next session is seen from its start,
// but those that have been gone longest are replaced once they would be over half.
func renewPanel(s *statements, network int64, visits *census.Visits, size int) {
	const members = ` FROM panel CROSS JOIN nodes ON id = node WHERE network = ?`
	s.exec(`DELETE FROM panel WHERE node IN (SELECT node`+members+` AND state = ? ORDER BY last_seen DESC LIMIT -1 OFFSET ?)`, network, down, size/2)
	s.exec(`DELETE FROM panel WHERE node IN (SELECT node`+members+` ORDER BY random() LIMIT -1 OFFSET ?)`, network, size)
	vacant := int64(size) - s.find(`SELECT count(*)`+members, network)
	for _, i := range rand.Perm(visits.Len()) {
		if vacant == 0 {
			return
		}
		if visit := visits.At(i); visit.Answered {
			vacant -= s.find(`INSERT OR IGNORE INTO panel SELECT id FROM nodes WHERE network = ? AND key = ? RETURNING 1`, network, visit.Key.String())
		}
	}
}

// Panel returns the nodes to visit before a sample is recorded. Nobody lists a node
// that has left, so no sample would find out.
func (c *Census) Panel(network string) (members []node.Node, err error) {
	err = c.read(func(s *statements) {
		members = nil
		var key storedKey
		var n storedNode
		s.rows(append(n.fields(), &key), func() {
			if key.IsValid() {
				members = append(members, n.lastAnswer().Node(key.Key))
			}
		}, `SELECT `+nodeColumns+`, key FROM panel CROSS JOIN nodes n ON n.id = node`+nodeJoins+` WHERE n.network = ?`, networkID(s, network))
	})
	return members, err
}
