package size

import (
	"math"
	"slices"
	"time"
)

// The kinds of warning of a Kademlia network.
const (
	FakeIDs     Code = "fake_ids"
	MissedNodes Code = "missed_nodes"
	OneFamily   Code = "one_family"
)

// With less than these values of [LookupEstimate.Found] and [LookupEstimate.Live], two look-ups miss too many of the
// same nodes.
const (
	minFound = 0.6
	minLive  = 0.3
)

// blind reports whether look-ups miss so much that their interval does not hold, however many there are.
func (e LookupEstimate) blind() bool { return e.Found < minFound || e.Live < minLive }

// diverges reports whether look-ups of one target end at different nodes. Loss does not explain that, since it would
// lower Live as much as Found.
func (e LookupEstimate) diverges() bool { return e.Found < minFound && e.Found < 2*e.Live/3 }

// LookupSample is all that the look-ups of one crawl saw.
type LookupSample struct {
	// Estimates are of separate networks, which are summed.
	Estimates []LookupEstimate
	// Seen counts the nodes that answered and surely count.
	Seen int
	// Unscaled counts those among them that the estimates leave out, as their hosts have more nodes than count.
	Unscaled int
	Crowds   []Crowd
	// Misnamed counts the nodes that had another ID than the one named.
	Misnamed int
	// SeedsOnly is true if no node answered that another had named.
	SeedsOnly   bool
	Interrupted bool
	// CutShort is true if the crawl has a warning of its own for why it ended early.
	CutShort bool
	Contacts int
	End      time.Time
}

// Interval returns the sum of the estimates with its 95% interval, if there are any.
func (s LookupSample) Interval() (nodes, low, high int, ok bool) {
	var sum LookupEstimate
	variance := 0.0
	for _, e := range s.Estimates {
		sum.Nodes += e.Nodes
		variance += e.Nodes * e.LogError * e.Nodes * e.LogError
	}
	if sum.Nodes == 0 {
		return 0, 0, 0, false
	}
	sum.LogError = math.Sqrt(variance) / sum.Nodes
	whole := func(estimated float64) int { return max(round(estimated)+s.Unscaled, s.Seen) }
	lowEnd, highEnd := sum.Interval()
	return whole(sum.Nodes), whole(lowEnd), whole(highEnd), true
}

// Size returns the estimate, or the nodes that were seen if there is none.
func (s LookupSample) Size() *Size {
	r := &Result{
		Nodes: s.Seen, Low: s.Seen, Answering: s.Seen, Basis: AtLeast,
		Contacts: s.Contacts, Time: s.End.UTC().Truncate(time.Second), Warnings: []Warning{},
	}
	if s.Misnamed > 0 {
		r.warn(misnamedWarning(s.Misnamed))
	}
	if len(s.Crowds) > 0 {
		r.warn(crowdedWarning(s.Crowds))
	}
	nodes, low, high, ok := s.Interval()
	switch {
	case s.CutShort:
	case s.SeedsOnly && s.Contacts > 1 && !s.Interrupted:
		r.warn(SeedsOnlyWarning())
	case !ok:
		r.warn(smallSampleWarning(s.Contacts))
	case s.Interrupted:
		r.warn(interruptedWarning(s.Contacts))
	}
	if !ok {
		return &r.Size
	}
	if slices.ContainsFunc(s.Estimates, LookupEstimate.diverges) {
		r.warn(divergingWarning())
		return &r.Size
	}
	r.Nodes, r.Answering, r.Low, r.High, r.Basis = nodes, nodes, low, &high, Estimate
	if i := slices.IndexFunc(s.Estimates, LookupEstimate.blind); i >= 0 {
		e := s.Estimates[i]
		r.Basis, high = Rough, round(float64(high)/math.Sqrt(min(e.Found, e.Live/minLive)))
		r.warn(blindLookupsWarning(e.Found, e.Live))
	}
	return &r.Size
}

// LowerToBound adds a warning after which only a lower bound is known. For an estimate, that is the low end of its range.
func (s *Size) LowerToBound(w Warning) {
	if s.Basis == Estimate {
		s.Answering, s.Nodes = max(s.Answering-(s.Nodes-s.Low), 0), s.Low
	}
	s.Basis, s.Low, s.High, s.Warnings = AtLeast, s.Nodes, nil, append(s.Warnings, w)
}

// SeedsOnlyWarning has the code [SeedsOnly].
func SeedsOnlyWarning() Warning {
	return warning(SeedsOnly, "Only the seeds answered, and none of the nodes that they named, so the count is far too low; "+
		"check that a firewall lets replies in, or give other seeds.")
}

func misnamedWarning(count int) Warning {
	return warning(FakeIDs, "The look-ups left out %s that had another ID than the one named. Fakers that keep a false ID "+
		"when pinged would go unnoticed and make the count too high; compare it with a later one.", plural(count, "node", "nodes"))
}

func divergingWarning() Warning {
	return warning(MissedNodes, "Look-ups of the same target ended at different nodes, as when nodes ignore the target or the "+
		"network is split, so only the nodes that answered are counted and the count is too low; crawl in full, from more seeds.")
}

func blindLookupsWarning(found, live float64) Warning {
	return warning(MissedNodes, "Only %s of the nodes nearest to a target answered, and a look-up found %s of what its repeat found, "+
		"so the count may be too low; send more slowly, or wait longer for answers.", percent(live), percent(found))
}

// MissedWarning is for a full crawl of routing tables that has likely missed so many nodes.
func MissedWarning(count int) Warning {
	return warning(MissedNodes, "Some nodes were named only once, or answered only the last try, so the count is likely %s too low; "+
		"an estimate from look-ups would give an interval.", plural(count, "node", "nodes"))
}

// UnreadTablesWarning is for a full crawl in which most nodes did not give their whole routing table.
func UnreadTablesWarning(unread, answered int) Warning {
	return warning(MissedNodes, "Of the %s that answered, %s did not give their whole routing table, so the count may be too low; "+
		"crawl more slowly, or wait longer for answers.", plural(answered, "node", "nodes"), comma(unread))
}
