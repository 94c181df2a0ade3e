package store

import (
	"database/sql"
	"fmt"

	"github.com/horizond/horizond/internal/census"
)

// batch stores some of a round's visits in one transaction.
type batch struct {
	*statements
	network int64
	round   census.Round
	groups  *groups
	changes *census.Changes
	visited int // of the nodes that are up

	history census.History // reused for each node, as is buffer
	buffer  []byte
}

// storedNode has the id 0 if the node is new.
type storedNode struct {
	id, group int64
	history   []byte
}

func storeVisits(tx *sql.Tx, network int64, round census.Round, visits []census.Visit) error {
	b := &batch{statements: newStatements(tx), network: network, round: round, changes: census.NewChanges()}
	b.groups = newGroups(b.statements, network)
	addrs := make([]string, len(visits))
	for i, visit := range visits {
		addrs[i] = visit.Addr.String()
	}
	nodes, err := b.load(addrs)
	if err != nil {
		return err
	}
	for i, visit := range visits {
		if nodes[i].id != 0 || visit.Answer != nil {
			b.store(addrs[i], nodes[i], visit.Answer)
		}
	}
	b.groups.saveCounts()
	b.saveChanges()
	return b.err
}

// load returns the node at each of addrs, and has their groups loaded.
func (b *batch) load(addrs []string) ([]storedNode, error) {
	nodes := make([]storedNode, len(addrs))
	var groups []int64
	err := each(b.tx, func(rows *sql.Rows) (bool, error) {
		var i int
		var n storedNode
		err := rows.Scan(&i, &n.id, &n.group, &n.history)
		nodes[i], groups = n, append(groups, n.group)
		return true, err
	}, `SELECT j.key, n.id, group_id, history FROM json_each(?) j CROSS JOIN nodes n ON network = ? AND addr = j.value`, jsonList(addrs), b.network)
	if err != nil {
		return nil, err
	}
	return nodes, b.groups.load(groups)
}

func (b *batch) store(addr string, old storedNode, answer *census.Answer) {
	h := &b.history
	if old.id == 0 {
		*h = census.History{}
	} else if err := h.UnmarshalBinary(old.history); err != nil {
		b.fail(fmt.Errorf("%w: %w", errDamaged, err))
		return
	}
	wasUp, group := h.IsUp(), old.group
	h.Visit(b.round, answer != nil, b.changes)
	if answer != nil {
		group = b.groups.idOf(h.Update(b.round, b.groups.answers[old.group], *answer))
	}
	if h.IsUp() {
		b.visited++
	}
	b.buffer, _ = h.AppendBinary(b.buffer[:0]) // it cannot fail
	lastSeen := h.LastSeen().UnixMilli()
	switch {
	case old.id == 0:
		b.exec(`INSERT INTO nodes (network, addr, group_id, up, last_seen, history) VALUES (?, ?, ?, 1, ?, ?)`, b.network, addr, group, lastSeen, b.buffer)
		b.groups.count(group, true, 1)
	case group == old.group && h.IsUp() == wasUp: // naming no indexed column spares the indexes
		b.exec(`UPDATE nodes SET last_seen = ?, history = ? WHERE id = ?`, lastSeen, b.buffer, old.id)
	default:
		b.exec(`UPDATE nodes SET group_id = ?, up = ?, last_seen = ?, history = ? WHERE id = ?`, group, h.IsUp(), lastSeen, b.buffer, old.id)
		b.groups.count(old.group, wasUp, -1)
		b.groups.count(group, h.IsUp(), 1)
	}
}

func (b *batch) saveChanges() {
	b.exec(`UPDATE rounds SET visited = visited + ?, joined = joined + ? WHERE network = ? AND number = ?`,
		b.visited, b.changes.Joined, b.network, b.round.Number)
	for round, nodes := range b.changes.Left {
		b.exec(`UPDATE rounds SET gone = gone + ? WHERE network = ? AND number = ?`, nodes, b.network, round)
	}
	for length, n := range b.changes.Lengths {
		b.exec(`INSERT INTO lengths VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
			ended = ended + excluded.ended, censored = censored + excluded.censored, untimed = untimed + excluded.untimed`,
			b.network, length.Day, length.Millis, n.Ended, n.Censored, n.Untimed)
	}
}
