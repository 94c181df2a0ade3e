package crawl

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

const (
	// More walkers are faster, but each spends contacts on its burn-in.
	contactsPerWalker      = 150
	minWalkers, maxWalkers = 8, 256

	contactsForTenPercent = 3000 // typical

	// burnIn is how many moves a walker makes to forget where it started. The
	// first freeMoves may follow one-way links, as a seed may have no others.
	// Among caches, which name nodes from all over, those are enough.
	burnIn    = 10
	freeMoves = 5
	// maxIdle steps in a row over known nodes mean that a walker has seen nearly
	// all that it can reach. If one-way links fenced it in, it starts afresh, up
	// to maxRestarts times in a row.
	maxIdle     = 200
	maxRestarts = 8
	// A node with a list longer than longList is avoided after maxMisses of its
	// addresses in a row have failed.
	longList  = 64
	maxMisses = 16

	nowhere = size.Nowhere
)

// walk samples a network by random walks that never step straight back. A step
// bounces off a node that is dead, names no peer or does not list the walker's
// node; see [size.Step]. Where hardly any node lists its listers, as with caches,
// walkers follow one-way links too.
//
// Steps over visited nodes are free. A walker that wants another one waits for its
// visit, but not for long; see walkwait.go.
type walk struct {
	*Frontier
	lists               *countedLists
	random              *rand.Rand
	cfg                 Config
	walkers             []*walker
	entries             []id // where a walker may start
	offered             int  // how many nodes have been in entries
	requests            []id // that wait to be sent
	pending             map[id]*pendingVisit
	patience            patience
	hasGuessed, isLossy bool
	planned             float64 // contacts, as far as is known
	misses              map[id]int
	// twoWay and oneWay count the lists that walkers waited for, by whether they
	// named the walker's node.
	twoWay, oneWay int
}

type walker struct {
	position
	waitsFor       id            // nowhere if it has run out of nodes to visit
	visit          *pendingVisit // of waitsFor
	guesses        []guess
	answersAtGuess int // how many nodes had answered when it last guessed
}

// position is all that a walker needs to go on from one point of its walk.
type position struct {
	at, cameFrom id // cameFrom may be a node that it bounced off
	previous     id // where it was before at
	moves        int
	steps        []size.Step
	// sampled counts the steps up to its last visit. Free steps with no visit after them would favour known nodes.
	sampled int
}

func (p *position) sample() []size.Step { return p.steps[:p.sampled] }

func newWalk(f *Frontier, cfg Config) *walk {
	w := &walk{
		Frontier: f,
		lists:    newCountedLists(f.graph),
		random:   rand.New(rand.NewPCG(cfg.RandomSeed, 0)),
		cfg:      cfg,
		planned:  plannedContacts(cfg, contactsForTenPercent*max(1, 0.1/cfg.Precision)),
		pending:  map[id]*pendingVisit{},
		patience: patience{wait: firstWait},
		misses:   map[id]int{},
	}
	w.admit()
	w.addWalkers(min(max(int(w.planned/contactsPerWalker), minWalkers), maxWalkers))
	return w
}

func (w *walk) addWalkers(total int) {
	for len(w.walkers) < total {
		k := &walker{at: nowhere}
		w.walkers = append(w.walkers, k)
		w.advance(k)
	}
}

// plannedContacts is given how many the precision seems to need, which is infinite without one.
func plannedContacts(cfg Config, needed float64) float64 {
	return min(needed, float64(cmp.Or(cfg.Budget, math.MaxInt32)))
}

func (w *walk) active() bool        { return len(w.pending) > 0 }
func (w *walk) hasRequest() bool    { return len(w.requests) > 0 }
func (w *walk) keepsToTwoWay() bool { return 4*w.twoWay >= w.oneWay }

// admit counts each named port against its IP address, as few are ever visited.
func (w *walk) admit() { w.lists.admit(func(id) bool { return true }) }

func (w *walk) next() node.Node {
	n := w.requests[0]
	w.requests = w.requests[1:]
	w.graph.nodes[n].state |= sent
	w.pending[n].since = time.Now()
	return w.dialable(n)
}

// visits returns how many nodes have been visited, or are being visited.
func (w *walk) visits() int { return w.graph.visits + len(w.pending) - len(w.requests) }

// step takes k on by the visit of n, which it has asked for.
func (w *walk) step(k *walker, n id) {
	w.learn(k.at, n)
	w.try(k, n)
	k.sampled = len(k.steps)
	w.advance(k)
}

// learn notes what came of an entry on the list of from.
func (w *walk) learn(from, entry id) {
	if from == nowhere {
		return
	}
	if w.graph.is(entry, alive) {
		delete(w.misses, from)
	} else if len(w.lists.Peers(from)) > longList {
		w.misses[from]++
	}
	if w.listsPeer(entry, from) {
		w.twoWay++
	} else if w.walkable(entry) {
		w.oneWay++
	}
}

// advance moves k until it has to wait for a visit, or ends.
func (w *walk) advance(k *walker) {
	k.waitsFor = nowhere
	for range maxRestarts {
		if !w.roam(k) {
			return
		}
		k.moves, k.steps = 0, k.sample()
		if !w.keepsToTwoWay() { // no link leads out
			k.at = nowhere
		}
	}
}

// roam takes free steps, and reports whether they ran out behind one-way links.
func (w *walk) roam(k *walker) (fenced bool) {
	for range maxIdle {
		target := w.choose(k)
		if target == nowhere {
			return false
		}
		if !w.graph.is(target, visited) && w.mayDial(target) && k.guessOf(target) < 0 {
			w.await(k, target)
			return false
		}
		outcome := w.try(k, target)
		fenced = fenced || outcome == size.BouncedOneWay
	}
	return fenced || !w.keepsToTwoWay()
}

func (w *walk) choose(k *walker) id {
	if k.at != nowhere && !w.walkable(k.at) {
		k.at, k.cameFrom, k.previous = k.previous, k.at, nowhere
	}
	if k.at == nowhere {
		return w.entry()
	}
	for peers := w.lists.Peers(k.at); ; {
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
			for ; w.offered < w.lists.Len(); w.offered++ {
				w.entries = append(w.entries, id(w.offered))
			}
		}
		if len(w.entries) == 0 {
			return nowhere
		}
		i, last := w.random.IntN(len(w.entries)), len(w.entries)-1
		if n := w.entries[i]; w.walkable(n) || w.untried(n) {
			return n
		}
		w.entries[i], w.entries = w.entries[last], w.entries[:last]
	}
}

func (w *walk) untried(n id) bool {
	return !w.graph.is(n, visited) && w.graph.is(n, isPeer) && !w.lists.excess[n] && w.mayDial(n)
}

func (w *walk) walkable(n id) bool { return len(w.lists.Peers(n)) > 0 && w.misses[n] < maxMisses }

func (w *walk) listsPeer(n, peer id) bool {
	_, found := slices.BinarySearch(w.lists.Peers(n), peer)
	return found
}

func (w *walk) outcome(k *walker, target id) size.Outcome {
	switch {
	case w.graph.is(target, alive) && len(w.lists.Peers(target)) == 0:
		return size.BouncedSilent
	case !w.walkable(target):
		return size.Bounced
	case w.listsPeer(target, k.at):
		return size.Moved
	case k.at != nowhere && k.moves >= freeMoves && w.keepsToTwoWay():
		return size.BouncedOneWay
	}
	return size.MovedOneWay
}

func (w *walk) try(k *walker, target id) size.Outcome {
	step := size.Step{Before: k.cameFrom, From: k.at, Tried: target, Outcome: w.outcome(k, target)}
	if step.End() == target {
		k.at, k.cameFrom, k.previous = target, k.at, k.at
		k.moves++
	} else {
		k.cameFrom = target
	}
	if step.From == nowhere {
		k.moves = 0
	}
	if k.moves > burnIn || k.moves >= freeMoves && !w.keepsToTwoWay() {
		k.steps = append(k.steps, step)
	}
	return step.Outcome
}
