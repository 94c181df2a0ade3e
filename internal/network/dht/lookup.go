package dht

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
)

const (
	// parallel is how many queries a look-up has open among the nearest nodes. On
	// its way there it has one, as each reply makes the earlier entries useless.
	parallel         = 3
	maxLookupQueries = 200
	// An ID that shares suspectBits with a random target was made for it: among
	// 30 million true ones, that happens once in 36,000 look-ups.
	suspectBits = 40
)

type entryState uint8

const (
	unasked  entryState = iota
	verified            // gave its named ID to a ping
	answered            // and has been asked for its nodes, or refused
	silent
	dropped // has another ID than the one named
)

// entry is a contact in one look-up.
type entry struct {
	contact
	distance uint64
	state    entryState
	open     bool // a query is under way
	slow     bool // for so long that the look-up goes on without it
}

func (e *entry) counts() bool { return e.state == verified || e.state == answered }

// outcome is news of an entry's open query.
type outcome struct {
	entry *entry
	slow  bool
	ping  bool
	reply reply
	err   error
}

// lookup searches for the nodes nearest to a target.
type lookup struct {
	*sampler
	target   nodeID
	entries  []*entry // nearest first
	queries  int
	outcomes chan outcome
}

// lookUp returns the entries that it heard of, nearest first, once the nearest
// bucketSize that answer have been asked. It returns none if they take too many
// queries, and an error if the budget or ctx ends first.
func (s *sampler) lookUp(ctx context.Context, target nodeID, starts []contact) ([]*entry, error) {
	l := &lookup{sampler: s, target: target, outcomes: make(chan outcome)}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	l.add(starts)
	for l.advance(ctx) {
		if l.queries > maxLookupQueries {
			return nil, nil
		}
		select {
		case o := <-l.outcomes:
			if err := l.apply(o); err != nil {
				return nil, err
			}
		case <-ctx.Done():
			return nil, errStopped
		}
	}
	return slices.DeleteFunc(l.entries, func(e *entry) bool { return e.state == dropped }), nil
}

func (l *lookup) add(named []contact) {
	for _, c := range named {
		if c.id.sharedBits(l.target) >= suspectBits {
			l.seen.misnamed(c.addr)
			continue
		}
		distance := c.id.distance(l.target)
		i, found := slices.BinarySearchFunc(l.entries, c.addr, func(e *entry, addr netip.AddrPort) int {
			return cmp.Or(cmp.Compare(e.distance, distance), e.addr.Compare(addr))
		})
		if !found {
			l.entries = slices.Insert(l.entries, i, &entry{contact: c, distance: distance})
		}
	}
}

// advance starts the queries that are due, and reports whether any of the
// nearest entries is still unsettled.
func (l *lookup) advance(ctx context.Context) (unsettled bool) {
	active, promising := 0, 0
	for _, e := range l.entries {
		if e.open && !e.slow {
			active++
		}
	}
	for _, e := range l.entries {
		if e.state == silent || e.state == dropped {
			continue
		}
		unsettled = unsettled || e.state != answered
		near := e.distance <= l.near
		if e.state != answered && !e.open && (active == 0 || near && active < parallel) {
			l.start(ctx, e, near && e.state == unasked)
			active++
		}
		if !e.slow || e.state == verified {
			promising++
		}
		if promising == bucketSize {
			break
		}
	}
	return unsettled
}

// start sends e a query. An entry that may be counted is pinged first, since a
// find_node would tell it which ID to claim. One try will do, as repeats measure loss.
func (l *lookup) start(ctx context.Context, e *entry, ping bool) {
	e.open, e.slow = true, false
	l.queries++
	tell := func(o outcome) {
		select {
		case l.outcomes <- o:
		case <-ctx.Done():
		}
	}
	target := &l.target
	if ping {
		target = nil
	}
	l.running.Go(func() {
		r, err := l.ask(ctx, e.addr, target, 1, func() { tell(outcome{entry: e, slow: true}) })
		tell(outcome{entry: e, ping: ping, reply: r, err: err})
	})
}

func (l *lookup) apply(o outcome) error {
	e := o.entry
	if o.slow {
		e.slow = e.open
		return nil
	}
	e.open, e.slow = false, false
	switch {
	case errors.Is(o.err, errStopped):
		return o.err
	case o.err != nil && e.state == unasked:
		e.state = silent
	case o.err != nil, o.reply.refused:
		e.state = answered
	case o.reply.contradicts(e.id):
		e.state = dropped
		l.seen.misnamed(e.addr)
	case o.ping:
		e.state = verified
	default:
		e.state = answered
		l.starts.add(e.contact)
		l.add(l.dialable(e.addr, o.reply))
	}
	return nil
}
