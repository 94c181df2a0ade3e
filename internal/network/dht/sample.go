package dht

import (
	"context"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

// Sample estimates the DHT of each address family that has a seed, and sums them.
func (s *session) Sample(ctx context.Context, plan crawl.Plan) crawl.Sample {
	seen := newSeenNodes(plan.Progress)
	families := s.samplers(plan, seen)
	entries := make([]int, len(families))
	forEach(families, func(i int, f *sampler) { entries[i] = f.pilot(ctx) })

	left, all := plan.Budget-queriesOf(families), 0
	for _, n := range entries {
		all += n
	}
	if seen.living > 0 && ctx.Err() == nil && s.prefersFullCrawl(all, left) {
		const slack = 8 // ends the crawl if the network was not small after all
		return crawl.Sample{Queries: queriesOf(families), Visits: min(left/maxVisitQueries, slack*all)}
	}
	working := slices.DeleteFunc(slices.Clone(families), func(f *sampler) bool { return len(f.trials) == 0 })
	forEach(working, func(_ int, f *sampler) {
		f.budget = f.sent.Load() + int64(left/len(working))
		f.refine(ctx)
	})

	sample := crawl.Sample{Queries: queriesOf(families), Contacted: seen.nodes}
	if seen.living > 0 {
		sample.Size, sample.Figures = s.sizeOf(families, seen, ctx.Err() != nil)
	}
	return sample
}

func (s *session) samplers(plan crawl.Plan, seen *seenNodes) (families []*sampler) {
	for i, is4 := range []bool{true, false} {
		var seeds []netip.AddrPort
		for _, seed := range plan.Seeds {
			if seed.Key.IP().Is4() == is4 {
				seeds = append(seeds, seed.Key.Addr)
			}
		}
		if len(seeds) > 0 {
			random := rand.New(rand.NewPCG(s.cfg.RandomSeed, uint64(i)))
			families = append(families, &sampler{session: s, plan: plan, seen: seen, seeds: seeds, random: random, near: math.MaxUint64})
		}
	}
	for _, f := range families {
		f.wait.Store(int64(firstWait))
		f.budget = int64(plan.Budget / len(families))
	}
	return families
}

// forEach runs do for all families at once, and waits for their last queries.
func forEach(families []*sampler, do func(int, *sampler)) {
	var group sync.WaitGroup
	for i, f := range families {
		group.Go(func() {
			do(i, f)
			f.running.Wait()
		})
	}
	group.Wait()
}

func queriesOf(families []*sampler) (sum int) {
	for _, f := range families {
		sum += int(f.sent.Load())
	}
	return sum
}

// pilot takes a first sample, and returns a generous guess at how many addresses
// a full crawl would visit.
func (s *sampler) pilot(ctx context.Context) (entries int) {
	const unknown = 1 << 29
	if all := s.findStarts(ctx); all > 0 {
		return all + wantedStarts
	}
	if s.starts.len() == 0 || !s.round(ctx, pilotTrials) {
		return unknown
	}
	e, ok := s.estimate()
	if !ok {
		return unknown
	}
	_, high := e.Interval()
	return int(min(high/e.Live, unknown))
}

// prefersFullCrawl is true if counting fits the budget, and costs little more
// than the precision would.
func (s *session) prefersFullCrawl(entries, budget int) bool {
	precise := s.cfg.Precision
	return entries <= budget/maxVisitQueries && (precise == 0 || float64(entries) <= 4/(precise*precise))
}

// sizeOf sums the families' estimates.
func (s *session) sizeOf(families []*sampler, seen *seenNodes, interrupted bool) (*size.Size, []crawl.Figure) {
	result := &size.Size{Basis: size.Estimate, Contacts: queriesOf(families), Time: time.Now().UTC().Truncate(time.Second), Warnings: []size.Warning{}}
	var sum size.LookupEstimate
	var figures []crawl.Figure
	variance, leastFound, leastLive := 0.0, 1.0, 1.0
	for _, f := range families {
		e, ok := f.estimate()
		switch {
		case ok:
			sum.Nodes += e.Nodes
			variance += e.Nodes * e.LogError * e.Nodes * e.LogError
			leastFound, leastLive = min(leastFound, e.Found), min(leastLive, e.Live)
			figures = append(figures, familyFigure(f.family(), e.Nodes))
		case len(families) > 1:
			result.Warnings = append(result.Warnings, familyWarning(f.family()))
		}
	}
	crowded := seen.crowdedHosts(s.cfg.PortsPerIP)
	counted := seen.counted(s.cfg.PortsPerIP)
	if len(seen.faked) > 0 {
		result.Warnings = append(result.Warnings, misnamedWarning(len(seen.faked)))
	}
	if len(crowded) > 0 {
		result.Warnings = append(result.Warnings, crowdedWarning(crowded, s.cfg.PortsPerIP))
	}
	if sum.Nodes == 0 || interrupted {
		result.Warnings = append(result.Warnings, stoppedWarning(interrupted, sum.Nodes > 0))
	}
	if sum.Nodes == 0 {
		result.Basis, result.Nodes, result.Answering, result.Low = size.AtLeast, counted, counted, counted
		return result, nil
	}
	sum.LogError = math.Sqrt(variance) / sum.Nodes
	low, high := sum.Interval()
	if leastFound < minFound || leastLive < minLive {
		result.Basis, high = size.Rough, high/math.Sqrt(min(leastFound, leastLive/minLive))
		result.Warnings = append(result.Warnings, blindWarning(leastFound, leastLive))
	}
	whole := func(x float64) int { return max(int(math.Round(x))+len(crowded)*s.cfg.PortsPerIP, counted) }
	result.Nodes, result.Answering, result.Low, result.High = whole(sum.Nodes), whole(sum.Nodes), whole(low), new(whole(high))
	if len(families) == 1 {
		figures = nil
	}
	return result, figures
}

// With less than these shares, two look-ups miss too many of the same nodes.
const (
	minFound = 0.6
	minLive  = 0.3
)

func (s *sampler) family() string {
	if s.seeds[0].Addr().Is4() {
		return "IPv4"
	}
	return "IPv6"
}
