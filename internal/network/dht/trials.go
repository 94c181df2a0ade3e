package dht

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/size"
)

const (
	pilotTrials = 8
	// Each round has at most maxGrowth times the trials before it, so that it has
	// near nodes to start from, and a known cost.
	maxGrowth   = 16
	repeatEvery = 4
)

// trial is a look-up of one random target, and maybe its repeat.
type trial struct {
	ended           bool
	span            float64          // 0 if the look-up failed
	found, repeated []netip.AddrPort // that answered, within the span
}

// refine adds rounds until the precision is reached or the budget is nearly spent.
func (s *sampler) refine(ctx context.Context) {
	// maxBlind trials without an estimate mean that look-ups do not work here.
	const maxBlind = 128
	for s.affords(1) {
		done := float64(len(s.trials))
		count := maxGrowth * done
		e, ok := s.estimate()
		if ok && s.cfg.Precision > 0 {
			effort := e.Effort(s.cfg.Precision)
			if effort <= 1 {
				return
			}
			count = min(count, done*(1.05*effort-1)+1)
		}
		if !ok && done >= maxBlind || !s.round(ctx, int(count)) {
			return
		}
	}
}

// affords reports whether the budget has room for so many trials at once. A trial
// that it cuts off is wasted, and its last 3% are not worth the wait.
func (s *sampler) affords(trials int) bool {
	const margin = 1.5
	return float64(s.left()) >= max(margin*s.perTrial*float64(trials), 0.03*float64(s.budget))
}

// round runs up to count trials, and reports whether all that it started ended.
// Those that end first have met the fewest silent nodes, so none counts that was
// started after one that was stopped.
func (s *sampler) round(ctx context.Context, count int) (whole bool) {
	sentBefore, atOnce := s.sent.Load(), s.atOnce()
	var trials []*trial
	ended := make(chan error)
	whole = true
	for running := 0; ; {
		if whole && len(trials) < count && running < atOnce && s.affords(running+1) {
			t, target, repeat := new(trial), randomID(s.random), (len(s.trials)+len(trials))%repeatEvery == 0
			trials, running = append(trials, t), running+1
			go func() { ended <- s.runTrial(ctx, t, target, repeat) }()
			continue
		}
		if running == 0 {
			break
		}
		whole = <-ended == nil && whole
		running--
	}
	s.perTrial = float64(s.sent.Load()-sentBefore) / float64(max(len(trials), 1))
	if !whole {
		trials = trials[:slices.IndexFunc(trials, func(t *trial) bool { return !t.ended })]
	}
	s.trials = append(s.trials, trials...)
	if e, ok := s.estimate(); ok {
		const nearSpans = 3
		s.near = uint64(min(nearSpans*bucketSize*e.Live/e.Nodes, 0.999) * (1 << 64))
	}
	return whole
}

// atOnce is enough trials to keep up with the pace, and no more than have nodes to start from.
func (s *sampler) atOnce() int {
	unpaced := min(s.cfg.Workers/parallel, max(s.starts.len(), pilotTrials))
	return max(1, int(min(s.transport.Rate(s.seeds[0].Addr())/2, float64(unpaced))))
}

func (s *sampler) runTrial(ctx context.Context, t *trial, target nodeID, repeat bool) error {
	starts, otherStarts := s.starts.near(target)
	var again []*entry
	var repeating errgroup.Group
	if repeat {
		repeating.Go(func() (err error) {
			again, err = s.lookUp(ctx, target, otherStarts)
			return err
		})
	}
	entries, err := s.lookUp(ctx, target, starts)
	err = errors.Join(err, repeating.Wait())
	t.ended = err == nil
	if len(entries) >= bucketSize {
		edge := entries[bucketSize-1].distance
		t.span, t.found, t.repeated = float64(edge)/(1<<64), answeredWithin(entries, edge), answeredWithin(again, edge)
	}
	return err
}

func answeredWithin(entries []*entry, distance uint64) (addrs []netip.AddrPort) {
	for _, e := range entries {
		if e.distance <= distance && e.counts() {
			addrs = append(addrs, e.addr)
		}
	}
	return addrs
}

// estimate leaves out the addresses that have too many ports.
func (s *sampler) estimate() (size.LookupEstimate, bool) {
	var lookups []size.Lookup
	for _, t := range s.trials {
		if t.span == 0 {
			continue
		}
		l := size.Lookup{Span: t.span, Entries: bucketSize, Repeated: len(t.repeated)}
		for _, addr := range t.found {
			if !s.seen.crowded(addr.Addr(), s.cfg.PortsPerIP) {
				l.Answered++
			}
			if slices.Contains(t.repeated, addr) {
				l.Shared++
			}
		}
		lookups = append(lookups, l)
	}
	return size.FromLookups(lookups)
}
