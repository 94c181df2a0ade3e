package crawl

import (
	"math/rand/v2"
	"net/netip"
)

const (
	contactsPerWalker      = 150
	minWalkers, maxWalkers = 8, 256

	// burnIn is how many moves a walker makes to forget where it started.
	burnIn = 10
	// maxIdle steps in a row over known nodes mean that a walker has seen nearly
	// all that it can reach.
	maxIdle = 200
	// A node with a list longer than longList is avoided after maxMisses of its
	// addresses in a row have failed.
	longList  = 64
	maxMisses = 16

	nowhere = ^id(0)
)

// walk samples a network by random walks that never step straight back. A step
// to a node that is dead, or names no peer, bounces. So a walker is at each node
// in proportion to the length of its list, however many on that list are dead.
//
// Steps over visited nodes are free. A walker that wants another one waits.
type walk struct {
	*Frontier
	random   *rand.Rand
	walkers  []walker
	entries  []id // where a walker may start
	offered  int  // how many nodes have been in entries
	requests []id
	waiting  map[id][]*walker
	misses   map[id]int
}

type walker struct {
	at, cameFrom id // cameFrom may be a node that it bounced off
	lastStay     id // where it was before at
	moves        int
	recent       []step // since its last contact; dropped if there is no other
	steps        []step
}

// step is one sample: where a walker is after trying an edge.
type step struct {
	from, at id   // equal after a bounce
	silent   bool // it bounced off a live node
}

func newWalk(f *Frontier, cfg Config) *walk {
	w := &walk{
		Frontier: f,
		random:   rand.New(rand.NewPCG(cfg.RandomSeed, 0)),
		walkers:  make([]walker, min(max(cfg.Budget/contactsPerWalker, minWalkers), maxWalkers)),
		waiting:  map[id][]*walker{},
		misses:   map[id]int{},
	}
	for i := range w.walkers {
		w.walkers[i] = walker{at: nowhere}
		w.advance(&w.walkers[i])
	}
	return w
}

func (w *walk) active() bool     { return len(w.waiting) > 0 }
func (w *walk) hasRequest() bool { return len(w.requests) > 0 }

func (w *walk) next() netip.AddrPort {
	n := w.requests[0]
	w.requests = w.requests[1:]
	w.graph.nodes[n].state |= sent
	return w.graph.addr(n)
}

// resume moves the walkers that waited for the record of n.
func (w *walk) resume(n id) {
	walkers := w.waiting[n]
	delete(w.waiting, n)
	for _, k := range walkers {
		if w.graph.is(n, alive) {
			delete(w.misses, k.at)
		} else if k.at != nowhere && len(w.graph.peers(k.at)) > longList {
			w.misses[k.at]++
		}
		w.try(k, n)
		k.steps, k.recent = append(k.steps, k.recent...), k.recent[:0]
		w.advance(k)
	}
}

// advance moves k until it has to wait for a visit, or ends.
func (w *walk) advance(k *walker) {
	for range maxIdle {
		target := w.choose(k)
		if target == nowhere {
			return
		}
		if !w.graph.is(target, visited) && w.mayDial(target) {
			if w.waiting[target] == nil {
				w.requests = append(w.requests, target)
			}
			w.waiting[target] = append(w.waiting[target], k)
			return
		}
		w.try(k, target)
	}
}

func (w *walk) choose(k *walker) id {
	if k.at != nowhere && !w.walkable(k.at) {
		k.at, k.cameFrom, k.lastStay = k.lastStay, k.at, nowhere
	}
	if k.at == nowhere {
		return w.entry()
	}
	for peers := w.graph.peers(k.at); ; {
		if target := peers[w.random.IntN(len(peers))]; target != k.cameFrom || len(peers) == 1 {
			return target
		}
	}
}

// entry returns a seed that is not known to lead nowhere. When none is left, it
// turns to the nodes discovered since, such as those that busy seeds suggested.
func (w *walk) entry() id {
	for {
		if len(w.entries) == 0 {
			for ; w.offered < len(w.graph.nodes); w.offered++ {
				w.entries = append(w.entries, id(w.offered))
			}
		}
		if len(w.entries) == 0 {
			return nowhere
		}
		i, last := w.random.IntN(len(w.entries)), len(w.entries)-1
		if n := w.entries[i]; w.walkable(n) || !w.graph.is(n, visited) && w.graph.is(n, isPeer) && w.mayDial(n) {
			return n
		}
		w.entries[i], w.entries = w.entries[last], w.entries[:last]
	}
}

func (w *walk) walkable(n id) bool { return len(w.graph.peers(n)) > 0 && w.misses[n] < maxMisses }

func (w *walk) try(k *walker, target id) {
	s := step{from: k.at, at: k.at}
	if w.walkable(target) {
		k.at, k.cameFrom, k.lastStay = target, k.at, k.at
		k.moves++
		s.at = target
	} else {
		k.cameFrom = target
		s.silent = w.graph.is(target, alive) && len(w.graph.peers(target)) == 0
	}
	if s.from == nowhere {
		k.moves = 0
	}
	if k.moves > burnIn {
		k.recent = append(k.recent, s)
	}
}
