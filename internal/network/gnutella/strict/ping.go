package strict

import (
	"math/rand/v2"
	"time"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/wire"
)

const (
	// wireShareSettles is the age of a link before which WireShare ignores its pings.
	wireShareSettles = 6 * time.Second
	maxCachedHops    = 4
)

func (l *link) answerPing(ping wire.Frame, now time.Time) {
	direct := ping.Hops() == 0
	forNeighbours := direct && ping.TTL() == 2
	switch {
	case direct && ping.TTL() <= 1:
		l.addPong(ping, 0, l.Node)
	case forNeighbours && l.client == gtk:
		if ultrapeers, _ := l.neighbours(); !l.IsLeaf() {
			l.addNeighbourPongs(ping, ultrapeers)
		}
	case l.client == wireShare && now.Sub(l.opened) < wireShareSettles:
	case !l.pings.allow(now, l.pingEvery()):
		l.offended(pingedTooOften)
	case forNeighbours:
		_, leaves := l.neighbours()
		l.addNeighbourPongs(ping, leaves)
	default:
		l.addPong(ping, 0, l.Node)
		for other, hops := range l.cache(min(int(ping.TTL())-1, maxCachedHops)) {
			l.addPong(ping, hops, other)
		}
	}
}

func (l *link) pingEvery() time.Duration {
	if l.leaf {
		return l.client.leafPingEvery
	}
	return l.client.pingEvery
}

func (l *link) addPong(ping wire.Frame, hops int, about sim.Node) {
	l.out = wire.AppendPong(l.out, ping.GUID(), 1, uint8(hops), l.server.population.Pong(about))
}

func (l *link) addNeighbourPongs(ping wire.Frame, neighbours []sim.Node) {
	for _, neighbour := range neighbours {
		l.addPong(ping, 1, neighbour)
	}
}

// cache returns ultrapeers from the node's pong cache, with their hops. Each is
// the end of a random walk, so it may have died, or lie nearer than its pong says.
func (n node) cache(maxHops int) map[sim.Node]int {
	cached := map[sim.Node]int{}
	if n.IsLeaf() || maxHops < 1 {
		return cached
	}
	for range 3 * n.client.cachedPongs {
		end, hops := n.Node, 1+rand.IntN(maxHops)
		for range hops {
			end = randomUltrapeer(end)
		}
		if end != n.Node {
			cached[end] = hops
		}
		if len(cached) == n.client.cachedPongs {
			break
		}
	}
	return cached
}

// randomUltrapeer returns a neighbour of from, or from if none is an ultrapeer.
func randomUltrapeer(from sim.Node) sim.Node {
	picked, seen := from, 0
	for neighbour := range from.Neighbours() {
		if neighbour.IsLeaf() {
			continue
		}
		seen++
		if rand.IntN(seen) == 0 {
			picked = neighbour
		}
	}
	return picked
}

// pick returns up to count of nodes, at random. It may reorder them.
func pick(nodes []sim.Node, count int) []sim.Node {
	if len(nodes) <= count {
		return nodes
	}
	rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	return nodes[:count]
}
