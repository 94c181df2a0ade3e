package census

import (
	"cmp"
	"encoding/binary"
	"iter"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl/record"
)

// Visit is the outcome of a visit to one node.
type Visit struct {
	Addr     netip.AddrPort
	Answered bool
	Answer   Answer
}

// Visits holds one visit for each address, in 32 bytes. The zero value is empty.
// Reading it sorts it, so it is not safe for concurrent use.
type Visits struct {
	list   []packedVisit
	sorted bool
	next   int // where Find looks first
	agents numbered[string]
	places numbered[record.Place]
}

type packedVisit struct {
	high, low    uint64 // of the IP address
	port         uint16
	answered     bool
	agent, place uint32
}

func packAddr(addr netip.AddrPort) packedVisit {
	ip := addr.Addr().As16()
	return packedVisit{high: binary.BigEndian.Uint64(ip[:]), low: binary.BigEndian.Uint64(ip[8:]), port: addr.Port()}
}

func (p packedVisit) addr() netip.AddrPort {
	var ip [16]byte
	binary.BigEndian.PutUint64(ip[:], p.high)
	binary.BigEndian.PutUint64(ip[8:], p.low)
	return netip.AddrPortFrom(netip.AddrFrom16(ip).Unmap(), p.port)
}

func compareAddrs(a, b packedVisit) int {
	switch {
	case a.high != b.high:
		return cmp.Compare(a.high, b.high)
	case a.low != b.low:
		return cmp.Compare(a.low, b.low)
	}
	return cmp.Compare(a.port, b.port)
}

// Add takes the first record of a node.
func (v *Visits) Add(rec record.Record) {
	visit := packAddr(rec.Addr.Addr)
	visit.answered, visit.agent, visit.place = rec.Status.Alive(), v.agents.number(rec.Agent), v.places.number(rec.Place)
	v.list, v.sorted = append(v.list, visit), false
}

// Len returns the number of visits.
func (v *Visits) Len() int { return len(v.list) }

// Sort does ahead of time what the first read would.
func (v *Visits) Sort() {
	if !v.sorted {
		slices.SortFunc(v.list, compareAddrs)
		v.sorted = true
	}
}

// At returns visit i in the order of addresses.
func (v *Visits) At(i int) Visit {
	v.Sort()
	p := v.list[i]
	return Visit{p.addr(), p.answered, Answer{v.agents.values[p.agent], v.places.values[p.place]}}
}

// Find returns the visit to addr, if there was one. It is fastest for addresses in order.
func (v *Visits) Find(addr netip.AddrPort) (visit Visit, found bool) {
	v.Sort()
	const near = 4
	target, from, to := packAddr(addr), 0, len(v.list)
	if end := v.next + near; v.next > 0 && end < to && compareAddrs(v.list[v.next-1], target) < 0 && compareAddrs(target, v.list[end]) < 0 {
		from, to = v.next, end
	}
	i, found := slices.BinarySearchFunc(v.list[from:to], target, compareAddrs)
	v.next = from + i
	if !found {
		return Visit{}, false
	}
	v.next++
	return v.At(from + i), true
}

// Answered yields the visits that were answered, by address.
func (v *Visits) Answered() iter.Seq[Visit] {
	return func(yield func(Visit) bool) {
		for i := range v.list {
			if visit := v.At(i); visit.Answered && !yield(visit) {
				return
			}
		}
	}
}

// Counter returns a counter of the nodes that answered.
func (v *Visits) Counter() *Counter {
	agents, places := map[uint32]int{}, map[uint32]int{}
	for _, visit := range v.list {
		if visit.answered {
			agents[visit.agent]++
			places[visit.place]++
		}
	}
	counter := NewCounter()
	for number, nodes := range agents {
		counter.AddAgent(v.agents.values[number], nodes)
	}
	for number, nodes := range places {
		counter.AddPlace(v.places.values[number], nodes)
	}
	return counter
}

// numbered holds each value once.
type numbered[T comparable] struct {
	values  []T
	numbers map[T]uint32
}

func (n *numbered[T]) number(value T) uint32 {
	number, ok := n.numbers[value]
	if !ok {
		if n.numbers == nil {
			n.numbers = map[T]uint32{}
		}
		number = uint32(len(n.values))
		n.numbers[value], n.values = number, append(n.values, value)
	}
	return number
}
