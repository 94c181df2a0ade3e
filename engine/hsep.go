package engine

import (
	"cmp"
	"time"

	"github.com/horizond/horizond/wire"
)

const (
	hsepEvery = 30 * time.Second
	// maxHSEPNodes is the most that a row may hold. Real tables pass it in their far
	// rows, since HSEP counts every path.
	maxHSEPNodes = 100_000_000
	// maxHSEPField keeps the sum over all links from overflowing.
	maxHSEPField = 1 << 46
)

// hsepState is kept for links that announced HSEP. A table lasts as long as its
// link, since peers send one only when it changes.
type hsepState struct {
	latest  wire.HSEP
	counted wire.HSEP // latest as of the last tick: its share of the engine's sum
	sent    wire.HSEP
	// rows is how many rows of latest are credible, or 0 before the first table.
	// The later ones repeat the last of those.
	rows int
	next time.Duration
}

func (lp *loop) onHSEP(l *link, f wire.Frame, payload []byte) reason {
	table, err := wire.ParseHSEP(payload, l.leaf)
	switch {
	case err != nil || f.Hops() != 0:
		return dropMalformed
	case l.hsep == nil:
		return dropUnannounced
	}
	h := l.hsep
	for i, t := range table {
		if t.Nodes > maxHSEPNodes { // never in row 0, which has one node
			h.latest[i] = h.latest[i-1]
			continue
		}
		h.latest[i] = wire.Triple{Nodes: t.Nodes, Files: min(t.Files, maxHSEPField), KiB: min(t.KiB, maxHSEPField)}
		h.rows = i + 1
	}
	if h.rows < wire.HSEPRows {
		return dropIncredible
	}
	return none
}

// tickHSEP sends the link what the other links see, which is sum without its own share.
// sum is the total of the last tick. It then adds the link's table to next, this tick's total.
func (lp *loop) tickHSEP(l *link, sum *wire.HSEP, next *hsepSum) {
	h := l.hsep
	if lp.now >= h.next {
		h.next = lp.now + hsepEvery
		if table := hsepFor(l, sum); table != h.sent {
			h.sent = table
			lp.send(l, kindHSEP, wire.AppendHSEP(lp.out, wire.NewGUID(), table))
		}
	}
	h.counted = h.latest
	next.add(&hsepSum{table: h.counted, fewestRows: h.rows, mostRows: h.rows})
}

func hsepFor(l *link, sum *wire.HSEP) (table wire.HSEP) {
	for hop := range table {
		table[hop].Nodes = 1 // this node, which shares nothing
		if hop > 0 && !l.asLeaf {
			all, theirs := sum[hop-1], l.hsep.counted[hop-1]
			table[hop] = wire.Triple{Nodes: 1 + all.Nodes - theirs.Nodes, Files: all.Files - theirs.Files, KiB: all.KiB - theirs.KiB}
		}
	}
	return table
}

// hsepSum is the sum of some links' tables.
type hsepSum struct {
	table wire.HSEP
	// The least and the most credible rows in one table; both 0 without any.
	fewestRows, mostRows int
}

func (s *hsepSum) add(other *hsepSum) {
	if other.mostRows == 0 {
		return
	}
	for i, t := range other.table {
		s.table[i] = wire.Triple{Nodes: s.table[i].Nodes + t.Nodes, Files: s.table[i].Files + t.Files, KiB: s.table[i].KiB + t.KiB}
	}
	s.fewestRows = min(cmp.Or(s.fewestRows, wire.HSEPRows), other.fewestRows)
	s.mostRows = max(s.mostRows, other.mostRows)
}

// rows returns those within ttl that are credible in some table, and the first
// hop at which another table's row was left out, or 0.
func (s *hsepSum) rows(ttl int) (rows []HSEPRow, partialFrom int) {
	rows = []HSEPRow{}
	for i, t := range s.table[:min(ttl, s.mostRows)] {
		rows = append(rows, HSEPRow{Hop: i + 1, Nodes: t.Nodes, Files: t.Files, KiB: t.KiB})
	}
	if s.fewestRows < len(rows) {
		partialFrom = s.fewestRows + 1
	}
	return rows, partialFrom
}
