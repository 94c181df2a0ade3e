package engine

import (
	"time"

	"github.com/horizond/horizond/wire"
)

const (
	hsepEvery = 30 * time.Second
	// maxHSEPNodes is the most that a link is believed about.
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
	next    time.Duration
}

func (lp *loop) onHSEP(l *link, f wire.Frame, payload []byte) reason {
	table, err := wire.ParseHSEP(payload, l.leaf)
	switch {
	case err != nil || f.Hops() != 0:
		return dropMalformed
	case l.hsep == nil:
		return dropUnannounced
	case table[wire.HSEPRows-1].Nodes > maxHSEPNodes:
		l.hsep.latest = wire.HSEP{}
		return dropIncredible
	}
	for i, t := range table {
		l.hsep.latest[i] = wire.Triple{Nodes: t.Nodes, Files: min(t.Files, maxHSEPField), KiB: min(t.KiB, maxHSEPField)}
	}
	return none
}

// tickHSEP tells the link what the others see, from sum, the last tick's total.
// Then it adds the link's own table to next, which becomes this tick's.
func (lp *loop) tickHSEP(l *link, sum, next *wire.HSEP) {
	h := l.hsep
	if lp.now >= h.next {
		h.next = lp.now + hsepEvery
		if table := lp.hsepFor(h, sum); table != h.sent {
			h.sent = table
			lp.send(l, kindHSEP, wire.AppendHSEP(lp.out, wire.NewGUID(), table))
		}
	}
	h.counted = h.latest
	addHSEP(next, &h.counted)
}

func (lp *loop) hsepFor(h *hsepState, sum *wire.HSEP) (table wire.HSEP) {
	for hop := range table {
		table[hop].Nodes = 1 // this node, which shares nothing
		if hop > 0 && !lp.engine.cfg.Leaf {
			all, theirs := sum[hop-1], h.counted[hop-1]
			table[hop] = wire.Triple{Nodes: 1 + all.Nodes - theirs.Nodes, Files: all.Files - theirs.Files, KiB: all.KiB - theirs.KiB}
		}
	}
	return table
}

func addHSEP(sum, table *wire.HSEP) {
	for i, t := range table {
		sum[i] = wire.Triple{Nodes: sum[i].Nodes + t.Nodes, Files: sum[i].Files + t.Files, KiB: sum[i].KiB + t.KiB}
	}
}

func hsepRows(sum *wire.HSEP, ttl int) []HSEPRow {
	rows := []HSEPRow{}
	for i, t := range sum[:min(ttl, wire.HSEPRows)] {
		if t.Nodes > 0 {
			rows = append(rows, HSEPRow{Hop: i + 1, Nodes: t.Nodes, Files: t.Files, KiB: t.KiB})
		}
	}
	return rows
}
