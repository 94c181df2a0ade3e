package dht

import (
	"fmt"
	"math"
	"net/netip"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

// The DHT's own kinds of warning.
const (
	fakeIDs     size.Code = "fake_ids"
	missedNodes size.Code = "missed_nodes"
	oneFamily   size.Code = "one_family"
)

type crawler struct{ crawl.Opener }

// Assess adds the DHT's figures. Unless the size is from look-ups, it also takes
// out the fakers, and looks for signs that the crawl missed nodes.
func (crawler) Assess(r *crawl.Report, totals crawl.Totals) {
	r.Degrees = nil // no table is read whole
	identified := r.Reachable - r.Busy
	r.AddFigures(crawl.Figure{Name: "distinct_ips", Value: float64(totals.IPs), Label: "distinct IPs", Note: "among the nodes that answered"})
	if identified > 0 {
		share := float64(totals.Tags[tagBEP42]) / float64(identified)
		r.AddFigures(crawl.Figure{Name: "bep42_share", Value: share, Label: "pass BEP 42", Note: "of their IDs; any ID passes at a local address"})
	}
	s := r.Size
	s.Contacts = max(s.Contacts, totals.Queries)
	if fakers := totals.Tags[tagFakeID]; fakers > 0 {
		s.Warnings = append(s.Warnings, fakersWarning(fakers))
		s.Nodes, s.Answering, s.Low = max(s.Nodes-fakers, 0), max(s.Answering-fakers, 0), max(s.Low-fakers, 0)
		if s.High != nil {
			s.High = new(max(*s.High-fakers, 0))
		}
	}
	if missed := likelyMissed(r.Reachable, totals); r.Complete && missed > 0 {
		s.Basis, s.High = size.AtLeast, nil
		s.Warnings = append(s.Warnings, missedWarning(missed))
	}
}

// likelyMissed estimates the live nodes that a full crawl did not count: those
// that nobody named (Chao's bound), and those that lost every try.
func likelyMissed(reachable int, totals crawl.Totals) int {
	once, twice := float64(totals.HintedOnce), float64(totals.HintedTwice)
	unnamed := once * (once - 1) / (2 * (twice + 1))
	loss := min(float64(totals.Tags[tagRetried])/float64(reachable), 0.9)
	unheard := float64(totals.Tags[tagLastTry]) * loss / (1 - loss)
	return int(math.Round(unnamed + unheard))
}

func nodes(n int) string { return humanize.Comma(int64(n)) + " " + english.PluralWord(n, "node", "") }

func fakersWarning(count int) size.Warning {
	return size.Warning{Code: fakeIDs, Text: fmt.Sprintf(
		"The count leaves out %s that answered under more than one ID; records tag them %s.", nodes(count), tagFakeID)}
}

func misnamedWarning(count int) size.Warning {
	return size.Warning{Code: fakeIDs, Text: fmt.Sprintf(
		"Look-ups dropped %s with a faked or outdated ID; fakers that keep a false ID when pinged would raise the count, so compare it with a later one.", nodes(count))}
}

func missedWarning(count int) size.Warning {
	return size.Warning{Code: missedNodes, Text: fmt.Sprintf(
		"Some nodes were named only once, or answered only the last try, so the count is likely %s too low; --precision gives an interval.", nodes(count))}
}

func blindWarning(found, live float64) size.Warning {
	return size.Warning{Code: missedNodes, Text: fmt.Sprintf(
		"Only %.0f%% of the nearest entries answered, and a look-up found %.0f%% of what another did, so the count may be too low; try a lower --rate or a longer --timeout.", 100*live, 100*found)}
}

func familyWarning(family string) size.Warning {
	return size.Warning{Code: oneFamily, Text: fmt.Sprintf(
		"Too few %[1]s nodes answered for an estimate, so the %[1]s DHT is left out; check those seeds, and that this machine has %[1]s.", family)}
}

func stoppedWarning(interrupted, estimated bool) size.Warning {
	text := "Too few look-ups ended for an estimate, so only the nodes that answered are counted; try a larger --budget, or other seeds."
	switch {
	case interrupted && estimated:
		text = "The crawl was stopped early, so the interval is wider than it would have been; let it run longer."
	case interrupted:
		text = "The crawl was stopped before it had an estimate, so only the nodes that answered are counted; let it run longer."
	}
	return size.Warning{Code: size.StoppedEarly, Text: text}
}

func crowdedWarning(hosts []netip.Prefix, limit int) size.Warning {
	var worst []string
	for _, host := range hosts[:min(len(hosts), 3)] {
		worst = append(worst, host.Addr().String())
	}
	return size.Warning{Code: size.CrowdedIP, Text: fmt.Sprintf(
		"Over %[1]d ports answered at %[2]s (worst: %[3]s), and only %[1]d of each count; --ports-per-ip 0 counts all.",
		limit, english.Plural(len(hosts), "address", "addresses"), strings.Join(worst, ", "))}
}

func familyFigure(family string, nodes float64) crawl.Figure {
	return crawl.Figure{Name: strings.ToLower(family) + "_nodes", Value: math.Round(nodes), Label: family + " DHT", Note: "nodes, estimated"}
}
