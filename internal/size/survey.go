package size

import (
	"math"
	"slices"
	"time"
)

// Node numbers the addresses that a crawl has heard of, from 0.
type Node uint32

// Nowhere stands for no node.
const Nowhere = ^Node(0)

// Status is what a crawl knows of a node.
type Status uint8

// The statuses.
const (
	Unvisited Status = iota // also a port that does not count
	Leaf                    // named only as a leaf, and so never visited
	Dead
	Answered
)

// Lists is what the visited nodes said. Its lists are sorted, and are not
// changed by this package.
type Lists interface {
	Len() int
	Peers(Node) []Node
	Leaves(Node) []Node
	Status(Node) Status
	// Order returns how many nodes were visited before this one.
	Order(Node) int
}

// Survey is all that a crawl saw.
type Survey struct {
	Lists
	// Contacts counts second tries too.
	Contacts int
	// Interrupted is true if the user ended the crawl.
	Interrupted bool
	// Start and End are the times of the first and the last visit.
	Start, End time.Time
	// ByReferral is true for a network whose nodes keep no list of neighbours, and
	// refer a visitor to others in some other way. They do not count as silent.
	ByReferral bool
	// Crowds are the IP addresses of which Lists leaves out some ports.
	Crowds []Crowd
	// Revisited is how many nodes that answered early were visited again at the
	// end, and Gone how many of those then did not answer.
	Revisited, Gone int
}

// Result is a size, and what else was learnt on the way to it.
type Result struct {
	Size
	// AnsweringLow and AnsweringHigh are the range of Answering. They are 0 if
	// there is none.
	AnsweringLow, AnsweringHigh int
}

// totals counts the nodes of a survey by what is known of them.
type totals struct {
	answered, dead, leaves int
	silent                 int // answered, but listed no peer
}

func (s Survey) totals() (t totals) {
	for n := range Node(s.Len()) {
		switch s.Status(n) {
		case Answered:
			t.answered++
			if len(s.Peers(n)) == 0 {
				t.silent++
			}
		case Dead:
			t.dead++
		case Leaf:
			t.leaves++
		}
	}
	isStar := t.answered == 1 && t.leaves > 0
	if isStar || s.ByReferral {
		t.silent = 0
	}
	return t
}

// lowerBound returns the nodes that were seen, with the warnings that need no estimator.
func (s Survey) lowerBound(t totals) *Result {
	seen := t.answered + t.leaves
	r := &Result{
		Nodes: seen, Low: seen, Basis: AtLeast, Answering: t.answered, Leaves: t.leaves,
		Contacts: s.Contacts, Time: s.End.UTC().Truncate(time.Second), Warnings: []Warning{},
	}
	if len(s.Crowds) > 0 {
		r.warn(crowdedWarning(s.Crowds))
	}
	if t.mostlyListed() {
		return r
	}
	r.warn(unlistedWarning(t))
	return r
}

func (t totals) mostlyListed() bool { return t.silent*10 <= t.answered }

func (r *Result) warn(w Warning) { r.Warnings = append(r.Warnings, w) }

// setRange gives the result an upper bound, and the basis that its warnings allow.
func (r *Result) setRange(low, high int) {
	r.Low, r.High, r.Basis = low, &high, Estimate
	if len(r.Warnings) > 0 {
		r.Basis = Rough
	}
}

func contains(list []Node, n Node) bool {
	_, found := slices.BinarySearch(list, n)
	return found
}

func round(x float64) int { return int(math.Round(min(x, math.MaxInt32))) }
