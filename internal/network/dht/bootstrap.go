package dht

import (
	"context"
	"net/netip"
	"slices"
	"sync/atomic"
)

const (
	wantedStarts = 4 * bucketSize
	seedTries    = 3
	// The first few nodes that answer are asked again, so that a lone seed leads to live nodes.
	askedAgain = 4
)

// startNews is news of one query of findStarts.
type startNews struct {
	addr netip.AddrPort
	// settled is set once for each query, when it has ended or is slow.
	settled, ended bool
	reply          reply
}

// findStarts asks the seeds, and the nodes that they name, until enough have
// answered. It returns how many addresses there are if it runs out of them, or else 0.
func (s *sampler) findStarts(ctx context.Context) (all int) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stack, known := slices.Clone(s.seeds), map[netip.AddrPort]bool{}
	slices.Reverse(stack)
	for _, addr := range stack {
		known[addr] = true
	}
	news := make(chan startNews)
	for open, active, again := 0, 0, 0; s.starts.len() < wantedStarts; {
		// The latest names come from nodes that answered, so they are fresher than the seeds.
		for ; len(stack) > 0 && active < bucketSize && s.left() > 0; stack = stack[:len(stack)-1] {
			s.askForStarts(ctx, stack[len(stack)-1], news)
			open, active = open+1, active+1
		}
		if open == 0 && len(stack) == 0 {
			return len(known)
		}
		if open == 0 {
			return 0 // the budget is spent
		}
		var n startNews
		select {
		case n = <-news:
		case <-ctx.Done():
			return 0
		}
		if n.settled {
			active--
		}
		if n.ended {
			open--
		}
		if !n.reply.hasID {
			continue
		}
		s.starts.add(contact{n.reply.id, n.addr})
		if again < askedAgain {
			again, stack = again+1, append(stack, n.addr)
		}
		for _, c := range s.dialable(n.addr, n.reply) {
			if !known[c.addr] {
				known[c.addr], stack = true, append(stack, c.addr)
			}
		}
	}
	return 0
}

func (s *sampler) askForStarts(ctx context.Context, addr netip.AddrPort, news chan<- startNews) {
	target, tries := randomID(s.random), 1
	if s.starts.len() == 0 {
		tries = seedTries
	}
	var settled atomic.Bool
	tell := func(n startNews) {
		n.settled = !settled.Swap(true)
		select {
		case news <- n:
		case <-ctx.Done():
		}
	}
	s.running.Go(func() {
		r, _ := s.ask(ctx, addr, &target, tries, func() { tell(startNews{}) })
		tell(startNews{addr: addr, ended: true, reply: r})
	})
}
