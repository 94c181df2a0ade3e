package size

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/dustin/go-humanize/english"
)

func warning(code Code, format string, args ...any) Warning {
	return Warning{code, fmt.Sprintf(format, args...)}
}

func clustersWarning() Warning {
	return warning(Clusters, "The network seems to consist of loosely linked parts. The sample may have missed some, "+
		"so the count may be too low; give seeds from several places, or crawl in full.")
}

func oneWayWarning(u unreturned) Warning {
	seen := fmt.Sprintf("%s of %s links were named from one end only", comma(u.all.hits), comma(u.all.cases))
	switch length := u.cutAt(); {
	case length > 0:
		return warning(OneWayLists, "Nodes seem to give at most %d of their neighbours (%s), so the count may be too low; "+
			"rely on the range or the bound, and give more seeds.", length, seen)
	case u.kind() == oneWay:
		return warning(OneWayLists, "Nodes give only part of their neighbours, or addresses from a cache (%s), so the count "+
			"may be too low; rely on the range or the bound, and give more seeds.", seen)
	}
	return warning(OneWayLists, "Links seem to have changed during the crawl (%s), so the count may be a little off either way; "+
		"rely on the range, or crawl faster.", seen)
}

func crowdedWarning(crowds []Crowd) Warning {
	const named = 5
	crowds = slices.SortedFunc(slices.Values(crowds), func(a, b Crowd) int { return cmp.Or(b.Ports-a.Ports, a.IP.Compare(b.IP)) })
	var worst []string
	for _, c := range crowds[:min(len(crowds), named)] {
		worst = append(worst, fmt.Sprintf("%s (%s ports)", c.IP, comma(c.Ports)))
	}
	if len(crowds) > named {
		worst = append(worst, comma(len(crowds)-named)+" more")
	}
	return warning(CrowdedIP, "Many nodes share an IP address at %s, and only %d of each are counted, which is too low "+
		"if they are separate users; keep the addresses out with --exclude, or raise --ports-per-ip.", english.WordSeries(worst, "and"), crowds[0].Counted)
}

func unlistedWarning(t totals) Warning {
	if t.silent == t.answered {
		return warning(Unlisted, "No node that answered listed another, so only those found from the seeds are counted "+
			"and the count may be far too low; give more seeds, or try later if they were busy.")
	}
	return warning(Unlisted, "%s of the answering nodes listed nobody, so nodes known only to them are unseen and the count "+
		"may be too low; give more seeds, and leave five minutes between crawls.", percent(float64(t.silent)/float64(t.answered)))
}

func churnWarning(s Survey, gone float64) Warning {
	return warning(Churn, "About %s of the nodes left during the %s of the crawl, so the count mixes nodes that were never there "+
		"together and may be too high; crawl faster, or take a smaller sample.", percent(gone), s.End.Sub(s.Start).Round(time.Second))
}

func smallSampleWarning(contacts int) Warning {
	return warning(StoppedEarly, "A sample of %s was too small to estimate from, so only the nodes seen are counted "+
		"and the count is too low; let the crawl run on, or give it a larger --budget.", plural(contacts, "contact", "contacts"))
}

func interruptedWarning(contacts int) Warning {
	return warning(StoppedEarly, "The crawl was stopped after %s, so the range is wider than planned and clusters, "+
		"which make the count too low, may have gone unnoticed; let it run to its end.", plural(contacts, "contact", "contacts"))
}

func staleListsWarning(t totals) Warning {
	return warning(OneWayLists, "%s of the %s addresses tried were dead and no two nodes listed each other, as with stale caches, "+
		"so the count may be far too low; give more seeds.", comma(t.dead), comma(t.dead+t.answered))
}

func unfinishedWarning(unvisited int) Warning {
	return warning(StoppedEarly, "The crawl ended with %s not visited, so the count is too low; "+
		"let it run to its end with no --budget"+resumeAdvice+".", plural(unvisited, "address", "addresses"))
}

func excludedWarning(count int) Warning {
	return warning(Excluded, "Nodes named %s that --exclude or the seeds' scope kept from being visited, so the count "+
		"may be too low; to count them, lift the exclusion or add a seed in their scope.", plural(count, "address", "addresses"))
}

// OutageWarning has the code [Outage].
func OutageWarning() Warning {
	return warning(Outage, "The nodes that had answered all stopped answering and did not come back, as when this machine loses "+
		"its network, so the count is too low; check the connection and crawl again, or raise --outage-wait.")
}

// OverloadedWarning is for a crawl that ended with so many visits at once.
func OverloadedWarning(atOnce int) Warning {
	return warning(Overloaded, "Many live nodes answered only when tried again, so others have lost every try and the count "+
		"may be too low; lower --workers (it was %s) or --rate, or raise --timeout.", comma(atOnce))
}

func plural(n int, one, many string) string { return comma(n) + " " + english.PluralWord(n, one, many) }

func percent(share float64) string { return strconv.Itoa(round(100*share)) + "%" }
