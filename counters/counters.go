// Package counters sums the Horizon Pongs of a node's links by hop, and sets
// them beside the peers that the node saw itself.
//
// Each event loop writes to a [Shard] of its own, so loops share no cache line.
package counters

import (
	"math"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/horizond/horizond/wire"
)

// maxCredible is the largest total that a report may have in any field.
// No peer-to-peer network has come near it.
const maxCredible = 100_000_000

// Counters is a set of shards with one TTL.
type Counters struct {
	ttl    int
	shards []Shard
}

// New returns counters for hops 1 to ttl, which is capped at [MaxHop].
func New(shards, ttl int) *Counters {
	c := &Counters{ttl: max(min(ttl, MaxHop), 0), shards: make([]Shard, shards)}
	for i := range c.shards {
		c.shards[i].ttl = c.ttl
	}
	return c
}

// Shard returns the i-th shard.
func (c *Counters) Shard(i int) *Shard { return &c.shards[i] }

// Snapshot sums the shards. A nil direct stands for no peers. It may be called
// from any goroutine.
func (c *Counters) Snapshot(direct *DirectByHop) Snapshot {
	if direct == nil {
		direct = new(DirectByHop)
	}
	snap := Snapshot{Hops: make([]Hop, c.ttl)}
	for i := range c.shards {
		sums, largest := c.shards[i].read()
		for row := range snap.Hops {
			snap.Hops[row].Reported = snap.Hops[row].Reported.plus(sums[row])
		}
		snap.AtLeast = snap.AtLeast.max(largest)
	}
	for row := range snap.Hops {
		h := &snap.Hops[row]
		h.Hop, h.Direct = row+1, direct[row+1]
		snap.Direct = Direct{snap.Direct.Nodes + h.Direct.Nodes, snap.Direct.plus(h.Direct.Counts)}
		snap.Reported = snap.Reported.plus(h.Reported)
	}
	snap.AtLeast = snap.AtLeast.max(snap.Direct.Counts)
	snap.Horizon = snap.Reported.max(snap.Direct.Counts)
	return snap
}

// Report is the latest Horizon Pong of one link. The zero value holds none.
// It belongs to one shard, and to the goroutine that writes to that shard.
type Report struct {
	total Counts
	at    time.Duration
	place int // in Shard.reports, plus one; 0 while there is no report
	rows  [MaxHop]wire.HorizonRow
}

// Total returns the sum of the rows within the TTL, and whether there is a report.
func (r *Report) Total() (Counts, bool) { return r.total, r.place != 0 }

// Credible reports whether the report is small enough to be true. One that is
// not is left out of all figures.
func (r *Report) Credible() bool {
	return max(r.total.Sharing, r.total.BearShare, r.total.Authenticated) <= maxCredible
}

// Shard holds the reports of one writer's links.
type Shard struct {
	_       cpu.CacheLinePad
	mu      sync.Mutex // contended only by a snapshot
	ttl     int
	sums    [MaxHop]Counts
	reports []*Report
	// These two are cached, so that an idle shard need not go through its reports.
	oldest  time.Duration // no report is older
	largest *Counts       // nil after a change
	_       cpu.CacheLinePad
}

// Replace makes pong the report r, in the place of what r held. now is read
// from any monotonic clock, the same one as for [Shard.Expire].
func (s *Shard) Replace(r *Report, pong wire.HorizonPong, now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.place == 0 {
		s.reports = append(s.reports, r)
		r.place = len(s.reports)
	}
	s.subtract(r)
	*r, s.oldest = Report{at: now, place: r.place}, min(s.oldest, now)
	rows := r.rows[:min(pong.Len(), s.ttl)]
	for i := range rows {
		rows[i] = pong.Row(i)
		r.total = r.total.plus(widen(rows[i]))
	}
	if r.Credible() {
		for i, row := range rows {
			s.sums[i] = s.sums[i].plus(widen(row))
		}
	}
}

// Withdraw removes r, if it holds a report.
func (s *Shard) Withdraw(r *Report) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.place != 0 {
		s.remove(r)
	}
}

// Expire withdraws the reports that were made before the given time.
func (s *Shard) Expire(before time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.oldest >= before {
		return
	}
	s.oldest = math.MaxInt64
	for _, r := range slices.Backward(s.reports) { // a removal moves the last one
		if r.at < before {
			s.remove(r)
		} else {
			s.oldest = min(s.oldest, r.at)
		}
	}
}

func (s *Shard) remove(r *Report) {
	s.subtract(r)
	last := len(s.reports) - 1
	moved := s.reports[last]
	moved.place, s.reports[r.place-1] = r.place, moved
	s.reports[last] = nil
	s.reports = s.reports[:last]
	*r = Report{}
}

func (s *Shard) subtract(r *Report) {
	s.largest = nil
	if r.Credible() {
		for i, row := range r.rows[:s.ttl] {
			s.sums[i] = s.sums[i].minus(widen(row))
		}
	}
}

func (s *Shard) read() (sums [MaxHop]Counts, largest Counts) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.largest == nil {
		for _, r := range s.reports {
			if r.Credible() {
				largest = largest.max(r.total)
			}
		}
		s.largest = new(largest)
	}
	return s.sums, *s.largest
}
