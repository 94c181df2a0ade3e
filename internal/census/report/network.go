package report

import (
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
)

type nodeRow struct {
	addr    netip.AddrPort
	history census.History
	answer  census.Answer
}

// newNetwork takes the crawls of one network in which a node answered.
func newNetwork(name string, crawls []*savedCrawl) Network {
	n := Network{Overview: census.Empty(name), Trend: []census.Point{}}
	if len(crawls) == 0 {
		return n
	}
	rounds, timed := roundsOf(crawls), allHaveTimes(crawls)
	nodes, changes := nodesOf(crawls), census.NewChanges()
	for i, c := range crawls {
		addVisits(nodes, c, rounds[i], changes)
		point := census.Point{Counts: c.ForPoint()}
		if i > 0 {
			change := compare(crawls[i-1], c)
			point.Joined, point.Left = change.Joined, change.Left
		}
		if timed {
			point.Time = *c.Time
		}
		n.Trend, n.Joined, n.Left = append(n.Trend, point), n.Joined+point.Joined, n.Left+point.Left
	}
	latest := crawls[len(crawls)-1]
	n.Time, n.Counts = n.Trend[len(crawls)-1].Time, latest.visits.Counter().Counts(census.OverviewEntries)
	if timed && len(crawls) > 1 {
		n.Survival = changes.Lengths.Survival(rounds[0].Interval)
	}
	n.addNodes(nodes, windowsOf(rounds), timed)
	n.Explain(census.CoverageOf(latest.Complete, latest.Size))
	if !timed {
		n.Notes = append(n.Notes, "Some of the files have no times, so the crawls are taken in the order given, and sessions are not measured.")
	}
	return n
}

// roundsOf numbers the crawls, whose interval is the median time between them.
// Crawls without times get made-up ones, a second apart.
func roundsOf(crawls []*savedCrawl) []census.Round {
	rounds, timed := make([]census.Round, len(crawls)), allHaveTimes(crawls)
	var gaps []time.Duration
	for i, c := range crawls {
		rounds[i] = census.Round{Number: int64(i + 1), Time: time.Unix(int64(i+1), 0)}
		if timed {
			rounds[i].Time = *c.Time
		}
		if i == 0 {
			continue
		}
		gaps = append(gaps, rounds[i].Time.Sub(rounds[i-1].Time))
		if crawls[i-1].Complete {
			rounds[i].AllKnownAt = rounds[i-1].Time
		}
	}
	slices.Sort(gaps)
	for i := 0; i < len(rounds) && gaps != nil; i++ {
		rounds[i].Interval = gaps[(len(gaps)-1)/2]
	}
	return rounds
}

// nodesOf returns the nodes that answered in any of crawls, by address and without a history.
func nodesOf(crawls []*savedCrawl) []nodeRow {
	var addrs []netip.AddrPort
	for i, c := range crawls {
		for visit := range c.visits.Answered() {
			if before, _ := crawls[max(i-1, 0)].visits.Find(visit.Addr); i == 0 || !before.Answered {
				addrs = append(addrs, visit.Addr)
			}
		}
	}
	slices.SortFunc(addrs, netip.AddrPort.Compare)
	addrs = slices.Compact(addrs)
	nodes := make([]nodeRow, len(addrs))
	for i, addr := range addrs {
		nodes[i].addr = addr
	}
	return nodes
}

// addVisits counts a node that a complete crawl did not meet as missing it,
// since a saved crawl cannot go back to ask.
func addVisits(nodes []nodeRow, c *savedCrawl, round census.Round, changes *census.Changes) {
	for i := range nodes {
		n := &nodes[i]
		visit, visited := c.visits.Find(n.addr)
		if visited || c.Complete {
			n.history.Visit(round, visit.Answered, changes)
		}
		if visit.Answered {
			n.answer = n.history.Update(round, n.answer, visit.Answer)
		}
	}
}

// windowsOf returns the windows that end with the last of rounds.
func windowsOf(rounds []census.Round) (windows census.Windows) {
	end := rounds[len(rounds)-1].Time
	for i, length := range census.UptimeWindows {
		first := slices.IndexFunc(rounds, func(r census.Round) bool { return end.Sub(r.Time) < length })
		windows[i] = rounds[first].Number
	}
	return windows
}

func (n *Network) addNodes(nodes []nodeRow, windows census.Windows, timed bool) {
	n.Nodes = make([]census.Node, 0, len(nodes))
	for _, node := range nodes {
		view := node.history.Node(census.Key{Addr: node.addr, Network: n.Network}, node.answer, windows)
		if !timed { // the longest window stands for all the crawls
			view.FirstSeen, view.LastSeen, view.Uptime = time.Time{}, time.Time{}, census.Uptime{Month: view.Uptime.Month}
		}
		if view.State == census.Down {
			n.Down++
		}
		n.Nodes = append(n.Nodes, view)
	}
}
