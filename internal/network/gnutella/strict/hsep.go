package strict

import (
	"sync"
	"time"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/wire"
)

const (
	hsepEvery = 30 * time.Second
	// recountEvery is how long churn takes to show in HSEP.
	recountEvery = 10 * time.Minute
)

// hsepSender sends a table only when it has changed.
type hsepSender struct {
	sends throttle
	last  wire.HSEP
}

func (l *link) sendHSEP(now time.Time) {
	if l.client != gtk || !l.conn.Remote.HasToken("X-Features", "HSEP/0.2") || !l.hsep.sends.allow(now, hsepEvery) {
		return
	}
	if table := l.server.paths.tableOf(l.Node, l.server.population, now); table != l.hsep.last {
		l.out, l.hsep.last = wire.AppendHSEP(l.out, wire.NewGUID(), table), table
	}
}

// pathCounts holds every node's HSEP table. Real nodes add up their neighbours'
// tables, which counts a node once for each path that never turns straight back.
type pathCounts struct {
	mu       sync.Mutex
	recounts throttle
	own      []amount
	tables   []wire.HSEP
}

func (p *pathCounts) tableOf(n sim.Node, population Population, now time.Time) wire.HSEP {
	p.mu.Lock()
	defer p.mu.Unlock()
	network := n.Simulation()
	for id := len(p.own); id < network.Len(); id++ {
		pong := population.Pong(network.Node(topology.Node(id)))
		p.own = append(p.own, amount{1, float64(pong.Files), float64(pong.KiB)})
	}
	if p.recounts.allow(now, recountEvery) {
		p.tables = countPaths(network, p.own)
	}
	return p.tables[placeOf(n)]
}

// placeOf returns where n stands in the graph. Scenarios add nodes beyond it, and
// churn numbers a place's newcomers in steps of the graph's size.
func placeOf(n sim.Node) topology.Node { return n.ID % topology.Node(n.Simulation().Len()) }

// amount is a triple in floating point, since sums over paths can pass 64 bits.
type amount [3]float64

func (a *amount) add(times float64, b amount) {
	for i := range a {
		a[i] += times * b[i]
	}
}

func (a amount) triple() wire.Triple {
	const most = 1 << 63
	return wire.Triple{Nodes: uint64(min(a[0], most)), Files: uint64(min(a[1], most)), KiB: uint64(min(a[2], most))}
}

// countPaths finds what lies at the end of each node's paths of k hops from what
// lies k-1 hops from its neighbours, less the paths that lead straight back.
func countPaths(network *sim.Simulation, own []amount) []wire.HSEP {
	relays, ofLeaves := liveLinks(network, own)
	tables, total := make([]wire.HSEP, len(own)), make([]amount, len(own))
	before, last := make([]amount, len(own)), make([]amount, len(own))
	for hop := range wire.HSEPRows {
		next := before // each entry is read just before it is replaced
		for id, links := range relays {
			var sum amount
			for _, other := range links {
				sum.add(1, last[other])
			}
			sum.add(-float64(len(links)-1), before[id])
			// The recurrence starts with the node itself and its leaves. Paths
			// from them have no link that they came by, so one more leads back.
			switch hop {
			case 0:
				sum.add(1, own[id])
			case 1:
				sum.add(1, ofLeaves[id])
			case 2:
				sum.add(-1, own[id])
			case 3:
				sum.add(-1, ofLeaves[id])
			}
			next[id] = amount{max(sum[0], 0), max(sum[1], 0), max(sum[2], 0)} // one-way lists may take too much off
			total[id].add(1, next[id])
			tables[id][hop] = total[id].triple()
		}
		before, last = last, next
	}
	return tables
}

// liveLinks returns each ultrapeer's live ultrapeers, and the sum of its live leaves.
func liveLinks(network *sim.Simulation, own []amount) (relays [][]topology.Node, ofLeaves []amount) {
	relays, ofLeaves = make([][]topology.Node, len(own)), make([]amount, len(own))
	for id := range topology.Node(len(own)) {
		n := network.Occupant(id)
		if n.IsLeaf() {
			continue
		}
		for other := range n.Neighbours() {
			switch {
			case other.Dead():
			case other.IsLeaf():
				ofLeaves[id].add(1, own[placeOf(other)])
			default:
				relays[id] = append(relays[id], placeOf(other))
			}
		}
	}
	return relays, ofLeaves
}
