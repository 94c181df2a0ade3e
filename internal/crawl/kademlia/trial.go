package kademlia

import (
	"slices"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// Every repeatEvery-th look-up is repeated from other nodes, which shows what share of the nodes a look-up misses.
const repeatEvery = 4

// trial measures the density of nodes around one random target.
type trial struct {
	family  *family
	target  Target
	lookups []*lookup // the first, and maybe its repeat; nil once the trial has ended

	// The fields below are set once the trial has settled, and are final when it has ended.
	settled, ended  bool
	requests        int
	span            float64    // as in [size.Lookup]; 0 if the look-up failed
	found, repeated []node.Key // that answered, within the span
}

func (f *family) startTrial() {
	t := &trial{family: f, target: f.Space.randomTarget(f.random)}
	starts, otherStarts := f.starts.near(t.target.Point, f.Space.bucketSize)
	t.addLookup(starts)
	if len(f.trials)%repeatEvery == 0 {
		t.addLookup(otherStarts)
	}
	f.trials, f.unended, f.unsettled = append(f.trials, t), append(f.unended, t), f.unsettled+1
	for _, l := range t.lookups {
		t.advance(l)
	}
}

func (t *trial) addLookup(starts []Contact) {
	l := &lookup{trial: t, dropped: map[entryKey]bool{}}
	l.add(starts)
	t.lookups = append(t.lookups, l)
}

// advance lets one of the trial's look-ups go on after news of a request.
func (t *trial) advance(l *lookup) {
	if l.ended {
		return
	}
	f := t.family
	if l.requests > maxRequestsPerEntry*f.Space.bucketSize {
		l.entries = nil
	}
	l.advance()
	if slices.ContainsFunc(t.lookups, func(l *lookup) bool { return !l.settled }) {
		return
	}
	t.measure()
	if !t.settled {
		t.settled = true
		f.unsettled--
	}
	if !slices.ContainsFunc(t.lookups, func(l *lookup) bool { return !l.ended }) {
		t.end()
	}
}

func (t *trial) end() {
	for _, l := range t.lookups {
		l.ended = true
	}
	f := t.family
	if !t.settled {
		f.unsettled--
	}
	t.ended, t.lookups = true, nil
	f.unended = slices.DeleteFunc(f.unended, func(other *trial) bool { return other == t })
}

// discardFrom ends a trial that the budget has no room for. Fast trials meet fewer dead nodes. To avoid that bias, it
// discards all later trials too.
func (f *family) discardFrom(t *trial) {
	first := slices.Index(f.trials, t)
	for _, later := range f.trials[first:] {
		if !later.ended {
			later.end()
		}
	}
	f.trials, f.forecast.trials = f.trials[:first], 0
}

func (t *trial) cost() (requests int) {
	for _, l := range t.lookups {
		requests += l.requests
	}
	return requests
}

// measure takes the slow nodes for dead.
func (t *trial) measure() {
	t.requests, t.span = t.cost(), 0
	entries, bucketSize := t.lookups[0].entries, t.family.Space.bucketSize
	if len(entries) < bucketSize {
		return
	}
	edge := entries[bucketSize-1].distance
	t.span, t.found = float64(edge)/(1<<64), answeredWithin(entries, edge)
	if len(t.lookups) > 1 {
		t.repeated = answeredWithin(t.lookups[1].entries, edge)
	}
}

func answeredWithin(entries []*entry, distance Point) (keys []node.Key) {
	for _, e := range entries {
		if e.distance <= distance && e.answered {
			keys = append(keys, e.Key)
		}
	}
	return keys
}

// estimate returns the number of nodes that counts accepts, from those of the trials that have a span.
func (f *family) estimate(trials []*trial, counts func(node.Key) bool) (size.LookupEstimate, bool) {
	var lookups []size.Lookup
	for _, t := range trials {
		if t.span == 0 {
			continue
		}
		l := size.Lookup{Span: t.span, Entries: f.Space.bucketSize, Repeated: len(t.repeated)}
		for _, key := range t.found {
			if counts(key) {
				l.Answered++
			}
			if slices.Contains(t.repeated, key) {
				l.Shared++
			}
		}
		lookups = append(lookups, l)
	}
	return size.FromLookups(lookups)
}
