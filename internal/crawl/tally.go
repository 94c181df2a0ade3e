package crawl

import (
	"cmp"
	"maps"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawlfile"
	"github.com/horizond/horizond/internal/networks"
)

// maxAgents bounds the names that peers can make a crawl remember.
const maxAgents = 1000

// Tally counts the nodes and edges in a crawl's records. The counts do not depend
// on the order of the records, and a second record of a node is ignored.
type Tally struct {
	// Out gets each record that is counted, if it is set.
	Out *crawlfile.Writer

	index
	nodes   []node
	lists   []id // each visited node's peers, then its leaves, both sorted
	summary networks.Summary
	degrees []int
}

type node struct {
	list          uint32 // where its lists start
	peers, leaves uint32
	state         state
}

type state uint8

const (
	isPeer  state = 1 << iota // a seed, or named as anything but a leaf
	isLeaf                    // named as a leaf
	visited                   // has a record
	alive                     // answered
	queued                    // waits in a frontier
	sent                      // was handed to a visitor
)

// NewTally returns an empty tally of the named network.
func NewTally(network string) *Tally {
	return &Tally{index: newIndex(), summary: networks.Summary{Network: network, Errors: map[string]int{}, Agents: map[string]int{}}}
}

// Len returns how many nodes are known.
func (t *Tally) Len() int { return len(t.nodes) }

func (t *Tally) is(n id, s state) bool { return t.nodes[n].state&s != 0 }

// onlyLeaf is false if any node calls n a peer, so that none can hide another.
func (t *Tally) onlyLeaf(n id) bool { return t.nodes[n].state&(isPeer|isLeaf) == isLeaf }

func (t *Tally) peers(n id) []id { return t.lists[t.nodes[n].list:][:t.nodes[n].peers] }

func (t *Tally) leaves(n id) []id {
	return t.lists[t.nodes[n].list+t.nodes[n].peers:][:t.nodes[n].leaves]
}

func (t *Tally) names(n, other id) bool {
	_, asPeer := slices.BinarySearch(t.peers(n), other)
	_, asLeaf := slices.BinarySearch(t.leaves(n), other)
	return asPeer || asLeaf
}

func (t *Tally) discover(addr netip.AddrPort, role state) id {
	n := t.id(addr)
	if int(n) == len(t.nodes) {
		t.nodes = append(t.nodes, node{})
	}
	t.nodes[n].state |= role
	return n
}

// add counts rec, and reports whether it is the first record of its node.
func (t *Tally) add(rec crawlfile.Record) (n id, first bool) {
	if n = t.discover(rec.Addr, isPeer); t.is(n, visited) {
		return n, false
	}
	t.nodes[n].state |= visited
	if t.Out != nil {
		rec.Addr = t.addr(n)
		t.Out.Write(rec)
	}
	if !rec.Status.Alive() {
		t.summary.Unreachable++
		t.summary.Errors[rec.Error]++
		return n, true
	}
	t.nodes[n].state |= alive
	t.summary.Reachable++
	t.countAgent(cmp.Or(rec.Agent, "unknown"))
	t.addEdges(n, rec)
	degree := t.nodes[n].peers + t.nodes[n].leaves
	if rec.Status == crawlfile.Busy {
		t.summary.Busy++
	}
	if rec.Status == crawlfile.OK || degree > 0 { // a busy node may not have said
		t.countDegree(degree)
	}
	return n, true
}

func (t *Tally) addEdges(n id, rec crawlfile.Record) {
	start := len(t.lists)
	t.nodes[n].list = uint32(start)
	peers := t.appendList(n, rec.Peers, isPeer)
	t.nodes[n].peers = peers
	leaves := t.appendList(n, rec.Leaves, isLeaf)
	t.nodes[n].leaves = leaves
	for _, other := range t.lists[start:] {
		if !t.names(other, n) {
			if t.summary.Edges++; t.Out != nil {
				t.Out.Edge(t.addr(n), t.addr(other))
			}
		}
	}
}

// appendList stores the nodes at addrs that n has not named yet, and returns their number.
func (t *Tally) appendList(n id, addrs []netip.AddrPort, role state) uint32 {
	start := len(t.lists)
	for _, addr := range addrs {
		if other := t.discover(addr, role); other != n && !t.names(n, other) {
			t.lists = append(t.lists, other)
		}
	}
	slices.Sort(t.lists[start:])
	size := len(slices.Compact(t.lists[start:]))
	t.lists = t.lists[:start+size]
	return uint32(size)
}

func (t *Tally) countAgent(agent string) {
	if agents := t.summary.Agents; agents[agent] == 0 && len(agents) >= maxAgents {
		agent = "other"
	}
	t.summary.Agents[agent]++
}

func (t *Tally) countDegree(degree uint32) {
	bucket := bits.Len32(degree)
	for len(t.degrees) <= bucket {
		t.degrees = append(t.degrees, 0)
	}
	t.degrees[bucket]++
}

// Report is the outcome of a crawl.
type Report struct {
	networks.Summary
	// Complete is true if nothing was left to visit, so that the estimate is a count.
	Complete bool
	// Degrees counts the nodes with 0, 1, 2–3, 4–7, … neighbours.
	Degrees []int
}

// Report returns the counts so far, without their duration. A complete crawl
// has its count of reachable nodes as the estimate.
func (t *Tally) Report(complete bool) Report {
	r := Report{t.summary, complete, slices.Clone(t.degrees)}
	r.Errors, r.Agents, r.Discovered = maps.Clone(r.Errors), maps.Clone(r.Agents), len(t.nodes)
	for n := range id(len(t.nodes)) {
		if t.onlyLeaf(n) {
			r.Leaves++
		}
	}
	if complete {
		r.Estimate = &networks.Estimate{Nodes: r.Reachable, Low: r.Reachable, High: r.Reachable}
	}
	return r
}

// Close completes and closes Out.
func (t *Tally) Close() error {
	if t.Out == nil {
		return nil
	}
	for n := range id(len(t.nodes)) {
		if !t.is(n, visited) {
			t.Out.Unvisited(t.addr(n), t.onlyLeaf(n))
		}
	}
	return t.Out.Close()
}
