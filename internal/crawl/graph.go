package crawl

import (
	"cmp"
	"maps"
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/size"
)

// maxAgents bounds the names that peers can make a crawl remember.
const maxAgents = 1000

// Graph counts the nodes and edges in a crawl's records. The counts do not depend
// on the order of the records, and a second record of a node is ignored.
type Graph struct {
	// Out gets each record that is counted, if it is set.
	Out *record.Writer
	// Locate and OnRecord are as in [Config].
	Locate   Locator
	OnRecord func(record.Record)
	// PortsPerIP is as in [Config]. It starts as [size.DefaultPortsPerIP].
	PortsPerIP int

	index
	nodes       []node
	lists       []id // each visited node's peers, then its leaves, both sorted
	summary     Summary
	degrees     []int
	referrers   int // nodes that were not busy, and gave hints
	visits      int
	first, last time.Time // of the visits
	queries     int
	tags        map[string]int
	hosts       unpairedHosts
}

type node struct {
	list          uint32 // where its lists start
	peers, leaves uint32
	order         uint32 // how many were visited before it
	state         state
	hints         uint8 // how many records had it as a hint, up to 3
}

type state uint8

const (
	isPeer   state = 1 << iota // a seed, or named as anything but a leaf
	isLeaf                     // named as a leaf
	visited                    // has a record
	alive                      // answered
	queued                     // waits in a frontier
	sent                       // was handed to a visitor
	deferred                   // counts as visited, but was never contacted
	barred                     // is excluded, or out of the seeds' scope
)

// NewGraph returns an empty graph of the named network.
func NewGraph(network string) *Graph {
	return &Graph{PortsPerIP: size.DefaultPortsPerIP, index: newIndex(), summary: Summary{Network: network, Errors: map[string]int{}, Agents: map[string]int{}}}
}

// Len returns how many nodes are known.
func (g *Graph) Len() int { return len(g.nodes) }

func (g *Graph) is(n id, s state) bool { return g.nodes[n].state&s != 0 }

// onlyLeaf is false if any node calls n a peer, so that none can hide another.
func (g *Graph) onlyLeaf(n id) bool { return g.nodes[n].state&(isPeer|isLeaf) == isLeaf }

func (g *Graph) peers(n id) []id { return g.lists[g.nodes[n].list:][:g.nodes[n].peers] }

func (g *Graph) leaves(n id) []id {
	return g.lists[g.nodes[n].list+g.nodes[n].peers:][:g.nodes[n].leaves]
}

func (g *Graph) names(n, other id) bool {
	_, asPeer := slices.BinarySearch(g.peers(n), other)
	_, asLeaf := slices.BinarySearch(g.leaves(n), other)
	return asPeer || asLeaf
}

func (g *Graph) discover(addr netip.AddrPort, role state) id {
	n := g.id(addr)
	if int(n) == len(g.nodes) {
		g.nodes = append(g.nodes, node{})
	}
	g.nodes[n].state |= role
	return n
}

// add counts rec, and reports whether it is the first record of its node.
func (g *Graph) add(rec record.Record) (n id, first bool) {
	n = g.discover(rec.Addr, isPeer)
	if g.is(n, visited) {
		return n, false
	}
	g.nodes[n].state |= visited
	g.nodes[n].order = uint32(g.visits)
	g.visits++
	g.noteTime(rec.Time)
	if isDeferred(rec) {
		g.nodes[n].state |= deferred
		g.summary.Deferred++
		return n, true
	}
	rec.Addr, rec.Network = g.addr(n), g.summary.Network
	g.locate(&rec)
	if g.Out != nil {
		g.Out.Write(rec)
	}
	if g.OnRecord != nil {
		g.OnRecord(rec)
	}
	g.addTotals(&rec)
	if !rec.Status.Alive() {
		g.summary.Unreachable++
		g.summary.Errors[rec.Error]++
		return n, true
	}
	if g.hosts.pair(rec) {
		g.summary.Duplicates++
		return n, true
	}
	g.nodes[n].state |= alive
	g.summary.Reachable++
	g.countAgent(cmp.Or(rec.Agent, "unknown"))
	g.addEdges(n, rec)
	degree := g.nodes[n].peers + g.nodes[n].leaves
	if rec.Status == record.OK && len(rec.Hints) > 0 {
		g.referrers++
	}
	if rec.Status == record.Busy {
		g.summary.Busy++
		g.countRefusal(rec.Refusal)
	}
	if rec.Status == record.OK || degree > 0 { // a busy node may not have said
		g.countDegree(degree)
	}
	return n, true
}

func (g *Graph) addEdges(n id, rec record.Record) {
	start := len(g.lists)
	g.nodes[n].list = uint32(start)
	peers := g.appendList(n, rec.Peers, isPeer)
	g.nodes[n].peers = peers
	leaves := g.appendList(n, rec.Leaves, isLeaf)
	g.nodes[n].leaves = leaves
	for _, other := range g.lists[start:] {
		if !g.names(other, n) {
			g.summary.Edges++
			if g.Out != nil {
				g.Out.Edge(g.addr(n), g.addr(other))
			}
		}
	}
}

// appendList stores the nodes at addrs that n has not named yet, and returns their number.
func (g *Graph) appendList(n id, addrs []netip.AddrPort, role state) uint32 {
	start := len(g.lists)
	for _, addr := range addrs {
		if other := g.discover(addr, role); other != n && !g.names(n, other) {
			g.lists = append(g.lists, other)
		}
	}
	slices.Sort(g.lists[start:])
	length := len(slices.Compact(g.lists[start:]))
	g.lists = g.lists[:start+length]
	return uint32(length)
}

func (g *Graph) countAgent(agent string) {
	if agents := g.summary.Agents; agents[agent] == 0 && len(agents) >= maxAgents {
		agent = "other"
	}
	g.summary.Agents[agent]++
}

func (g *Graph) countDegree(degree uint32) {
	bucket := bits.Len32(degree)
	for len(g.degrees) <= bucket {
		g.degrees = append(g.degrees, 0)
	}
	g.degrees[bucket]++
}

// Report is the outcome of a crawl.
type Report struct {
	Summary
	// Complete is true if nothing was left to visit.
	Complete bool
	// Degrees counts the nodes with 0, 1, 2–3, 4–7, … neighbours.
	Degrees []int
	// DegreesEstimated is true if Degrees stands for the whole network, not for the nodes visited.
	DegreesEstimated bool
	// Labelled holds the summary's figures, in order and with their text.
	Labelled []Figure
}

// Report returns the counts and the size so far, without their duration.
func (g *Graph) Report(complete bool) Report {
	r := g.counts(complete)
	r.setSize(g.count(complete, runFacts{}))
	return r
}

func (g *Graph) counts(complete bool) Report {
	r := Report{Summary: g.summary, Complete: complete, Degrees: slices.Clone(g.degrees)}
	r.Errors, r.Agents, r.Discovered = maps.Clone(r.Errors), maps.Clone(r.Agents), len(g.nodes)
	r.Countries, r.ASNs, r.Refusals = maps.Clone(r.Countries), maps.Clone(r.ASNs), maps.Clone(r.Refusals)
	for n := range id(len(g.nodes)) {
		if g.onlyLeaf(n) {
			r.Leaves++
		}
	}
	return r
}

// Close completes and closes Out.
func (g *Graph) Close() error {
	if g.Out == nil {
		return nil
	}
	for n := range id(len(g.nodes)) {
		if !g.is(n, visited) || g.is(n, deferred) {
			g.Out.Unvisited(g.addr(n), g.onlyLeaf(n))
		}
	}
	return g.Out.Close()
}
