package crawl

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
)

// An address that times out holds a worker for long, so one node's word is good
// for only so many of them. Of a very long list, a random part is queued: enough
// for two rounds of all workers. Each of those that does not time out earns more.
const (
	minTrusted    = 128
	trustedRounds = 2
	earned        = 8
)

// Frontier feeds records to a [Graph], and hands out each node that may be
// dialled once: first those on ranked lists, by their [ranking], and then the others, breadth first.
// A node that failed comes again if it gains an address.
type Frontier struct {
	graph   *Graph
	scopes  scope.Set
	exclude scope.Prefixes
	trusted int
	random  *rand.Rand
	queue   []id
	ranking ranking
	held    map[id]*[]id // from a node on trial to the rest of the list that it came from
}

// NewFrontier returns a frontier that keeps to cfg.Exclude, and has no seed yet.
// Its choices depend on nothing but cfg and what it is given.
func NewFrontier(graph *Graph, cfg Config) *Frontier {
	trusted := max(minTrusted, trustedRounds*cmp.Or(cfg.Workers, DefaultWorkers))
	random := rand.New(rand.NewPCG(cfg.RandomSeed, 0))
	return &Frontier{graph: graph, exclude: cfg.Exclude, trusted: trusted, random: random, held: map[id]*[]id{}}
}

// Seed queues nodes that the user gave, and allows dialling in the scopes of their addresses.
func (f *Frontier) Seed(seeds ...node.Node) {
	for _, seed := range seeds {
		for _, addr := range seed.Endpoints() {
			f.scopes = f.scopes.With(addr.Addr())
		}
		f.merge(seed)
		if n := f.graph.discover(seed.Key, isPeer); f.wants(n) {
			f.push(n)
		}
	}
}

// Add counts a record, and queues the nodes that it names.
func (f *Frontier) Add(rec record.Record) {
	if n := f.graph.discover(rec.Key(), isPeer); f.graph.is(n, visited) {
		return
	}
	rec.Found = slices.DeleteFunc(slices.Clone(rec.Found), func(found node.Node) bool { return !f.merge(found) })
	n := f.graph.add(rec)
	if f.graph.is(n, renewed) {
		f.reopen(n)
	}
	if rest := f.held[n]; rest != nil && rec.Error != string(Timeout) {
		f.release(rest, earned)
	}
	delete(f.held, n)

	hints := f.graph.discoverHints(rec.Hints)
	if rec.HintsRanked {
		f.addRanked(hints)
		hints = nil
	}
	named := slices.Concat(f.graph.peers(n), hints)
	if len(named) > f.trusted {
		rest := named
		f.random.Shuffle(len(rest), func(i, j int) { rest[i], rest[j] = rest[j], rest[i] })
		f.release(&rest, f.trusted)
		return
	}
	for _, other := range named {
		if f.wants(other) {
			f.push(other)
		}
	}
}

// addRanked queues the nodes of a ranked list. Spam consists of addresses that no other node names, so of those only
// the freshest are queued, unless the crawl is still small. The rest wait to be earned, or to be named again.
func (f *Frontier) addRanked(list []id) {
	var namedOnce []id
	for place, n := range list {
		if f.isTaken(n) {
			continue
		}
		f.ranking.credit(n, place, len(list))
		switch {
		case f.graph.is(n, queued):
			f.ranking.push(n)
		case !f.wants(n):
		case f.graph.nodes[n].named == 1:
			namedOnce = append(namedOnce, n)
		default:
			f.push(n)
		}
	}
	// The bound leaves out this run's workers, so that a saved crawl replays as it ran.
	f.release(&namedOnce, max(minTrusted, trustedRounds*DefaultWorkers-f.ranking.total))
}

func (f *Frontier) isTaken(n id) bool { return f.graph.is(n, sent|visited) }

func (f *Frontier) release(rest *[]id, count int) {
	for ; count > 0 && len(*rest) > 0; *rest = (*rest)[1:] {
		if n := (*rest)[0]; f.wants(n) {
			f.push(n)
			f.held[n] = rest
			count--
		}
	}
}

// wants reports whether to queue n, and marks it if it may not be dialled.
func (f *Frontier) wants(n id) bool {
	if f.graph.is(n, queued|visited) {
		return false
	}
	if !f.mayDial(n) {
		f.graph.nodes[n].state |= barred
		return false
	}
	f.graph.nodes[n].state &^= barred
	return true
}

func (f *Frontier) mayDial(n id) bool {
	if wide := f.graph.wideNode(n); wide != nil && wide.Key.Name != "" {
		// Whether a node without an IP address can be reached is up to the protocol.
		return len(wide.Addrs) == 0 || slices.ContainsFunc(wide.Addrs, f.allows)
	}
	return f.allows(f.graph.key(n).Addr)
}

// allows may be called from any goroutine, once all seeds have been given.
func (f *Frontier) allows(addr netip.AddrPort) bool {
	return f.scopes.Allows(addr) && !f.exclude.Contains(addr.Addr())
}

// dialable returns n with only those addresses that may be dialled.
func (f *Frontier) dialable(n id) node.Node {
	wide := f.graph.wideNode(n)
	if wide == nil {
		return node.Node{Key: f.graph.key(n)}
	}
	dialable := wide.Node
	dialable.Addrs = slices.DeleteFunc(slices.Clone(wide.Addrs), func(addr netip.AddrPort) bool { return !f.allows(addr) })
	return dialable
}

func (f *Frontier) push(n id) {
	f.graph.nodes[n].state |= queued
	if f.ranking.has(n) {
		f.ranking.push(n)
	} else {
		f.queue = append(f.queue, n)
	}
}

// Len returns 0 if no node waits, and otherwise roughly how many do.
func (f *Frontier) Len() int {
	for ; len(f.queue) > 0; f.queue = f.queue[1:] {
		if n := f.queue[0]; !f.isTaken(n) {
			if f.graph.wideNode(n) == nil || f.mayDial(n) {
				break
			}
			f.graph.nodes[n].state = f.graph.nodes[n].state&^queued | barred // a newer record has moved it
		}
	}
	if _, found := f.ranking.first(f.isTaken); found {
		return f.ranking.waiting + len(f.queue)
	}
	return len(f.queue)
}

// IsRanked reports whether a record had ranked hints, so that later records change the order of the nodes that wait.
func (f *Frontier) IsRanked() bool { return f.ranking.total > 0 }

// Next takes a node from a frontier that is not empty.
func (f *Frontier) Next() node.Node {
	n, found := f.ranking.first(f.isTaken)
	if !found {
		f.Len()
		n = f.queue[0]
	}
	f.graph.nodes[n].state |= sent
	return f.dialable(n)
}
