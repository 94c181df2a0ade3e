package census

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/size"
)

// Crawl is what one crawl, and the visits that followed it, found.
type Crawl struct {
	Network string
	Time    time.Time
	// Interval is the time that should pass between two crawls.
	Interval time.Duration
	Coverage Coverage
	Visits   Visits
}

// Coverage says how much of its network a crawl visited. The values are stored.
type Coverage int

// The coverages, from least to most.
const (
	Partial  Coverage = iota // a sample, or a crawl that was stopped
	Complete                 // every node that it heard of
	Exact                    // and there was no sign that it missed any
)

// CoverageOf returns the coverage of a crawl that found s.
func CoverageOf(complete bool, s *size.Size) Coverage {
	switch {
	case !complete || s == nil:
		return Partial
	case s.Basis == size.Exact:
		return Exact
	}
	return Complete
}

// Answer is what the census keeps of a visit that was answered.
type Answer struct {
	Agent string
	record.Place
}

// Visit has a nil Answer if the node missed it.
type Visit struct {
	Addr   netip.AddrPort
	Answer *Answer
}

// Visits holds one visit for each address, in 40 bytes. The zero value is empty.
type Visits struct {
	list    []Visit
	sorted  bool
	answers map[Answer]*Answer
}

// Add takes the first record of a node.
func (v *Visits) Add(rec record.Record) {
	visit := Visit{Addr: rec.Addr}
	if rec.Status.Alive() {
		visit.Answer = v.shared(Answer{rec.Agent, rec.Place})
	}
	v.list, v.sorted = append(v.list, visit), false
}

func (v *Visits) shared(answer Answer) *Answer {
	if v.answers == nil {
		v.answers = map[Answer]*Answer{}
	}
	if v.answers[answer] == nil {
		v.answers[answer] = new(answer)
	}
	return v.answers[answer]
}

// Sorted returns the visits by address. The slice stays v's own.
func (v *Visits) Sorted() []Visit {
	if !v.sorted {
		slices.SortFunc(v.list, func(a, b Visit) int { return a.Addr.Compare(b.Addr) })
		v.sorted = true
	}
	return v.list
}

// Find returns the visit to addr, if there was one.
func (v *Visits) Find(addr netip.AddrPort) (visit Visit, found bool) {
	i, found := slices.BinarySearchFunc(v.Sorted(), addr, func(a Visit, b netip.AddrPort) int { return a.Addr.Compare(b) })
	if !found {
		return Visit{}, false
	}
	return v.list[i], true
}

// Answered yields the visits that were answered, by address.
func (v *Visits) Answered() iter.Seq[Visit] {
	return func(yield func(Visit) bool) {
		for _, visit := range v.Sorted() {
			if visit.Answer != nil && !yield(visit) {
				return
			}
		}
	}
}

// Counter returns a counter of the nodes that answered.
func (v *Visits) Counter() *Counter {
	counter := NewCounter()
	for visit := range v.Answered() {
		counter.Add(*visit.Answer, 1)
	}
	return counter
}
