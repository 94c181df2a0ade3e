package kademlia

import (
	"cmp"
	"errors"
	"slices"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
)

const (
	// enoughAnswers of the nodes nearest to a target know all its nearest entries between them. To ask more would
	// take requests from further targets, and add nothing to the estimate.
	enoughAnswers = 8
	// A look-up fails once it has sent this many requests for each node that a bucket holds.
	maxRequestsPerEntry = 25
	// An ID that shares suspectBits with a random target was made for it: among 30 million true IDs, that happens once
	// in 36,000 look-ups.
	suspectBits = 40
)

// entry is a node in one look-up.
type entry struct {
	Contact
	distance Point
	open     *step // nil unless one is under way

	answered bool // any request
	verified bool // its ID is proven, or it gave it to a ping
	asked    bool // for its nodes
	silent   bool
}

// entryKey tells entries apart. Where IDs are unproven, one address may be named under several.
type entryKey struct {
	key   node.Key
	point Point
}

func (e *entry) slow() bool { return e.open != nil && e.open.slow }

// lookup searches for the nodes nearest to a target. It ends when it has asked as many of the nearest as a bucket holds,
// and beyond those as many as it takes to have enoughAnswers.
type lookup struct {
	trial    *trial
	entries  []*entry // nearest first
	dropped  map[entryKey]bool
	requests int

	// settled is set while the look-up waits only for slow nodes, most of which are dead.
	settled, ended bool
}

// add takes note of nodes that were named.
func (l *lookup) add(named []Contact) {
	target := l.trial.target.Point
	for _, c := range named {
		if c.Point.SharedBits(target) >= suspectBits {
			l.trial.family.seen.misnamed[c.Key] = true
			continue
		}
		i, found := slices.BinarySearchFunc(l.entries, c, func(e *entry, c Contact) int {
			return cmp.Or(cmp.Compare(e.distance, c.Point^target), e.Key.Compare(c.Key))
		})
		switch {
		case found && l.entries[i].Merge(c.Node):
			l.entries[i].silent = false // it may answer at the new address
		case !found && !l.dropped[entryKey{c.Key, c.Point}]:
			l.entries = slices.Insert(l.entries, i, &entry{Contact: c, distance: c.Point ^ target, verified: !l.trial.family.UnprovenIDs})
		}
	}
}

// advance sends the requests that are due. While no node has answered that is nearer than the one to ask, it keeps to
// one request at a time, since each reply then names nodes that make the earlier ones useless.
func (l *lookup) advance() {
	bucketSize := l.trial.family.Space.bucketSize
	active := 0
	for _, e := range l.entries {
		if e.open != nil && !e.slow() {
			active++
		}
	}
	l.settled, l.ended = true, true
	arrived, promising := false, 0
	for rank, e := range l.entries {
		if rank >= bucketSize && promising >= enoughAnswers {
			break
		}
		if e.silent {
			continue
		}
		arrived = arrived || e.asked
		if !e.asked || !e.verified {
			if e.open == nil && (active == 0 || arrived && 2*active < bucketSize) {
				l.ask(e, arrived && !e.verified)
				active++
			}
			l.settled, l.ended = l.settled && e.slow(), false
		}
		if e.answered || !e.slow() {
			promising++
		}
		if !arrived && !e.slow() {
			break
		}
	}
}

// ask sends e one request. One try will do, since repeated look-ups measure what is lost.
func (l *lookup) ask(e *entry, ping bool) {
	l.requests++
	e.open = &step{lookup: l, entry: e, ping: ping}
	l.trial.family.ask(Query{To: e.Node, Target: l.trial.target, Ping: ping}, e.open)
}

// step is the [caller] of one query of a look-up.
type step struct {
	lookup     *lookup
	entry      *entry
	ping, slow bool
}

func (s *step) waiting() bool { return !s.lookup.ended }

func (s *step) onSlow() {
	s.slow = true
	s.lookup.trial.advance(s.lookup)
}

func (s *step) onEnd(reply Reply, err error) {
	if s.waiting() {
		s.entry.open = nil
		s.lookup.apply(s.entry, s.ping, reply, err)
		s.lookup.trial.advance(s.lookup)
	}
}

func (l *lookup) apply(e *entry, ping bool, reply Reply, err error) {
	f := l.trial.family
	switch {
	case errors.Is(err, errNoBudget):
		f.discardFrom(l.trial)
	case errors.Is(err, crawl.Untried):
		l.drop(e)
	case err != nil && !e.answered:
		e.silent = true
	case err != nil, reply.Result.Busy: // it is alive, and asking again would hardly help
		e.answered, e.asked, e.verified = true, true, true
	case reply.Point != e.Point:
		f.seen.misnamed[e.Key] = true
		l.drop(e)
	case ping:
		e.answered, e.verified = true, true
	default:
		e.answered, e.asked = true, true
		f.learn(e.Contact, reply.Nodes)
		l.add(reply.Nodes)
	}
}

// drop removes an entry for good, so that it takes no place among the nearest.
func (l *lookup) drop(e *entry) {
	l.dropped[entryKey{e.Key, e.Point}] = true
	l.entries = slices.DeleteFunc(l.entries, func(other *entry) bool { return other == e })
}
