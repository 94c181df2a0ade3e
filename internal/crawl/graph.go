package crawl

import (
	"maps"
	"math/bits"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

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
	// Protocol, if set, may be an [Assessor] or a [TableLister].
	Protocol Protocol

	summaryFile *SummaryFile // nil unless one lies beside Out

	index
	nodes       []nodeState
	lists       []id // each visited node's peers, then its leaves, both sorted
	summary     Summary
	onChains    map[uint64]int // by host, the nodes that have named a chain
	degrees     []int
	referrers   int // nodes that were not busy, and named others
	visits      int
	first, last time.Time // of the visits
	queries     int
	tags        map[string]int
	heights     map[int]int
	hosts       unpairedHosts
	// failed holds the failures of nodes that are known by their ID. They are passed
	// on only at the end, since such a node may yet be named with a better address.
	failed map[id]record.Record
}

type nodeState struct {
	list          uint32 // where its lists start
	peers, leaves uint32
	order         uint32 // how many were visited before it
	state         state
	named         uint8 // how many records had it as a hint or a neighbour, up to 3
}

type state uint16

const (
	isPeer  state = 1 << iota // a seed, or named as anything but a leaf
	isLeaf                    // named as a leaf
	visited                   // has a record
	alive                     // answered
	queued                    // waits in a frontier
	sent                      // was handed to a visitor
	skipped                   // counts as visited, but was never contacted
	barred                    // is excluded, or out of the seeds' scope
	renewed                   // has gained an address since it was sent
)

// NewGraph returns an empty graph of the named network.
func NewGraph(network string) *Graph {
	return &Graph{PortsPerIP: size.DefaultPortsPerIP, index: newIndex(), failed: map[id]record.Record{}, heights: map[int]int{}, summary: Summary{Network: network, Errors: map[string]int{}, Agents: map[string]int{}}}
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

func (g *Graph) discover(key node.Key, role state) id {
	n := g.id(key)
	if int(n) == len(g.nodes) {
		g.nodes = append(g.nodes, nodeState{})
	}
	g.nodes[n].state |= role
	return n
}

// add counts the first record of a node.
func (g *Graph) add(rec record.Record) id {
	n := g.discover(rec.Key(), isPeer)
	g.nodes[n].state |= visited
	g.nodes[n].order = uint32(g.visits)
	g.visits++
	g.noteTime(rec.Time)
	g.countFailure(rec, 1)
	if isSkipped(rec) {
		g.nodes[n].state |= skipped
	}
	hasID := rec.Key().IsID()
	if !hasID {
		rec.Addr = g.key(n)
	}
	rec.Network = g.summary.Network
	g.locate(&rec)
	g.addTotals(&rec)
	if hasID && !rec.Status.Alive() {
		g.failed[n] = rec
	} else {
		g.emit(rec)
	}
	if !rec.Status.Alive() {
		return n
	}
	if hasID {
		g.wideNode(n).answeredAt = rec.Addr.IP()
	}
	if g.hosts.pair(rec) {
		g.summary.Duplicates++
		return n
	}
	g.nodes[n].state |= alive
	g.summary.Reachable++
	g.summary.countTraits(&rec)
	g.countChain(&rec)
	g.addEdges(n, rec)
	degree := g.nodes[n].peers + g.nodes[n].leaves
	if rec.Status == record.OK && len(rec.Hints)+len(rec.Peers) > 0 {
		g.referrers++
	}
	if rec.Status == record.Busy {
		g.summary.Busy++
		tally(&g.summary.Refusals, rec.Refusal, maxRefusals)
	}
	if rec.Status == record.OK || degree > 0 { // a busy node may not have said
		g.countDegree(degree)
	}
	return n
}

func (g *Graph) emit(rec record.Record) {
	if g.Out != nil && !isSkipped(rec) {
		g.Out.Write(rec)
	}
	if g.OnRecord != nil && !isSkipped(rec) {
		g.OnRecord(rec)
	}
}

// countFailure adds step to the count that rec belongs to, unless its node answered.
func (g *Graph) countFailure(rec record.Record, step int) {
	switch s := &g.summary; {
	case rec.Status.Alive():
	case rec.Error == string(Deferred):
		s.Deferred += step
	case rec.Error == string(Untried):
		s.Untried += step
	default:
		s.Unreachable += step
		s.Errors[rec.Error] += step
		if s.Errors[rec.Error] == 0 {
			delete(s.Errors, rec.Error)
		}
	}
}

func (g *Graph) addEdges(n id, rec record.Record) {
	start := len(g.lists)
	g.nodes[n].list = uint32(start)
	peers := g.appendList(n, rec.Peers, isPeer)
	g.nodes[n].peers = peers
	leaves := g.appendList(n, rec.Leaves, isLeaf)
	g.nodes[n].leaves = leaves
	for _, other := range g.lists[start:] {
		g.nodes[other].named = min(g.nodes[other].named+1, 3)
		if !g.names(other, n) {
			g.summary.Edges++
			if g.Out != nil {
				g.Out.Edge(g.key(n), g.key(other))
			}
		}
	}
}

// appendList stores those of keys that n has not named yet, and returns their number.
func (g *Graph) appendList(n id, keys []node.Key, role state) uint32 {
	start := len(g.lists)
	for _, key := range keys {
		if other := g.discover(key, role); other != n && !g.names(n, other) {
			g.lists = append(g.lists, other)
		}
	}
	slices.Sort(g.lists[start:])
	length := len(slices.Compact(g.lists[start:]))
	g.lists = g.lists[:start+length]
	return uint32(length)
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
	r.Discovered, r.ChainClients = len(g.nodes), cloneNested(r.ChainClients)
	for _, counts := range []*map[string]int{&r.Errors, &r.Agents, &r.Countries, &r.ASNs, &r.Refusals, &r.Transports, &r.Chains, &r.Protocols} {
		*counts = maps.Clone(*counts)
	}
	for n := range id(len(g.nodes)) {
		if g.onlyLeaf(n) {
			r.Leaves++
		}
	}
	return r
}

// Close passes on the records that were held back, and completes and closes Out.
func (g *Graph) Close() error {
	for _, n := range slices.Sorted(maps.Keys(g.failed)) {
		g.emit(g.failed[n])
	}
	clear(g.failed)
	if g.Out == nil {
		return nil
	}
	for n := range id(len(g.nodes)) {
		if !g.is(n, visited) || g.is(n, skipped) {
			g.Out.Unvisited(g.key(n), g.onlyLeaf(n))
		}
	}
	return g.Out.Close()
}
