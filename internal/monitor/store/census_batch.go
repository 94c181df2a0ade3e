package store

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/census"
)

const rowsPerInsert, valuesPerRow = 100, 6

// batch stores some of a round's visits in one transaction.
type batch struct {
	*statements
	nodeCounts
	network int64
	round   census.Round
	changes *census.Changes
	visited int // of the nodes that are up

	history census.History // reused for each node, as is buffer
	buffer  []byte
	newRows []any // values that wait for insertNew
}

// storedNode has the id 0 if the node is new.
type storedNode struct {
	id int64
	nodeClass
	history []byte
}

// storeVisits stores up to batchSize visits, from the first on.
func storeVisits(tx *sql.Tx, network int64, round census.Round, visits *census.Visits, first int) error {
	s := newStatements(tx)
	b := &batch{statements: s, nodeCounts: newNodeCounts(s, network), network: network, round: round, changes: census.NewChanges()}
	addrs, order := inTextOrder(visits, first, min(batchSize, visits.Len()-first))
	for i, node := range b.load(addrs) {
		if visit := visits.At(order[i]); b.err == nil && (node.id != 0 || visit.Answered) {
			b.store(addrs[i], node, visit)
		}
	}
	b.insertNew()
	b.saveCounts()
	b.saveChanges()
	return b.err
}

// inTextOrder returns the addresses of some visits as the indexes have them,
// which makes for full pages, and the number of each visit.
func inTextOrder(visits *census.Visits, first, count int) (addrs []string, order []int) {
	unsorted := make([]string, count)
	for i := range count {
		unsorted[i], order = visits.At(first+i).Addr.String(), append(order, first+i)
	}
	slices.SortFunc(order, func(a, b int) int { return strings.Compare(unsorted[a-first], unsorted[b-first]) })
	for _, i := range order {
		addrs = append(addrs, unsorted[i-first])
	}
	return addrs, order
}

// load returns the node at each of addrs, and caches their groups.
func (b *batch) load(addrs []string) []storedNode {
	nodes := make([]storedNode, len(addrs))
	var agents, places []int64
	var i int
	var n storedNode
	b.fail(each(b.tx, func(rows *sql.Rows) (bool, error) {
		err := rows.Scan(&i, &n.id, &n.agent, &n.place, &n.history)
		nodes[i], agents, places = n, append(agents, n.agent), append(places, n.place)
		return true, err
	}, `SELECT j.key, n.id, agent_id, place_id, history FROM json_each(?) j CROSS JOIN nodes n ON network = ? AND addr = j.value`, jsonList(addrs), b.network))
	b.agents.load(agents)
	b.places.load(places)
	return nodes
}

func (b *batch) store(addr string, old storedNode, visit census.Visit) {
	h := &b.history
	if old.id == 0 {
		*h = census.History{}
	} else if err := h.UnmarshalBinary(old.history); err != nil {
		b.fail(fmt.Errorf("%w: %w", errDamaged, err))
		return
	}
	old.up = h.IsUp()
	h.Visit(b.round, visit.Answered, b.changes)
	class := nodeClass{old.agent, old.place, h.IsUp()}
	if visit.Answered {
		answer := h.Update(b.round, census.Answer{Agent: b.agents.keys[old.agent], Place: b.places.keys[old.place]}, visit.Answer)
		class.agent, class.place = b.agents.idOf(answer.Agent), b.places.idOf(answer.Place)
	}
	if class.up {
		b.visited++
	}
	b.buffer, _ = h.AppendBinary(b.buffer[:0]) // it cannot fail
	lastSeen := h.LastSeen().UnixMilli()
	switch {
	case old.id == 0:
		b.newRows = append(b.newRows, b.network, addr, class.agent, class.place, lastSeen, slices.Clone(b.buffer))
		b.count(class, 1)
		if len(b.newRows) == rowsPerInsert*valuesPerRow {
			b.insertNew()
		}
	case class == old.nodeClass: // naming no indexed column spares the indexes
		b.exec(`UPDATE nodes SET last_seen = ?, history = ? WHERE id = ?`, lastSeen, b.buffer, old.id)
	default:
		b.exec(`UPDATE nodes SET agent_id = ?, place_id = ?, up = ?, last_seen = ?, history = ? WHERE id = ?`,
			class.agent, class.place, class.up, lastSeen, b.buffer, old.id)
		b.count(old.nodeClass, -1)
		b.count(class, 1)
	}
}

// insertNew says OR FAIL to spare SQLite a journal for the statement. A failure
// ends the whole transaction anyway.
func (b *batch) insertNew() {
	if rows := len(b.newRows) / valuesPerRow; rows > 0 {
		b.exec(`INSERT OR FAIL INTO nodes (network, addr, agent_id, place_id, last_seen, history, up) VALUES `+
			strings.Repeat(`, (?, ?, ?, ?, ?, ?, 1)`, rows)[1:], b.newRows...)
	}
	b.newRows = b.newRows[:0]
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
