package report

import (
	"maps"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/node"
)

// knownNode is a node that has answered.
type knownNode struct {
	history census.History
	answer  census.Answer
}

// ledger takes a network's crawls one by one, as a server's store does.
type ledger struct {
	nodes, up map[node.Key]*knownNode
	series    census.Series
	lengths   census.Lengths
}

// newNetwork takes the crawls of one network in which a node answered.
func newNetwork(name string, crawls []*savedCrawl, db *Database) Network {
	n := Network{Overview: census.Empty(name), Trend: []census.Point{}, ClientChurn: []ClientChurn{}, NewVersions: newVersions(crawls)}
	if len(crawls) == 0 {
		return n
	}
	timed := schedule(crawls)
	l := ledger{nodes: map[node.Key]*knownNode{}, up: map[node.Key]*knownNode{}, lengths: census.Lengths{}}
	for _, c := range crawls {
		round := l.add(&c.found)
		n.Trend = append(n.Trend, census.Point{Time: round.Time, Counts: c.ForPoint(), Turnover: round.Turnover})
	}
	if !timed {
		clear(l.lengths)
		l.series[len(l.series)-1].Interval = 0
	}
	n.Nodes = l.views(name)
	n.Overview = l.series.Overview(name, crawls[len(crawls)-1].Counts, tally(n.Nodes), l.lengths)
	n.ASShares = newASShares(crawls[len(crawls)-1].ASNs)
	n.addChurn(crawls)
	if !timed {
		n.dropTimes()
	} else if db != nil {
		windows := l.series.Windows()
		for _, view := range n.Nodes {
			db.addSessions(name, view.Key().Node, l.nodes[view.Key().Node].history.Sessions(windows))
		}
	}
	return n
}

// schedule gives each crawl its time, and as its interval the median time between
// them. Unless all have times, they get made-up ones, and it returns false.
func schedule(crawls []*savedCrawl) (timed bool) {
	timed = allHaveTimes(crawls)
	var gaps []time.Duration
	for i, c := range crawls {
		c.found.Time = time.UnixMilli(int64(i + 1))
		if timed {
			c.found.Time = *c.Time
		}
		if i > 0 {
			gaps = append(gaps, c.found.Time.Sub(crawls[i-1].found.Time))
		}
	}
	slices.Sort(gaps)
	for i := 0; i < len(crawls) && gaps != nil; i++ {
		crawls[i].found.Interval = gaps[(len(gaps)-1)/2]
	}
	return timed
}

func (l *ledger) add(crawl *census.Crawl) census.Round {
	round, changes := l.series.Next(crawl), census.Changes{Lengths: l.lengths}
	var absent map[node.Key]*knownNode
	if round.IsFull() {
		absent = maps.Clone(l.up)
	}
	for visit := range crawl.Visits.All() {
		delete(absent, visit.Key)
		l.visit(round, visit, &changes)
	}
	for key := range absent {
		l.visit(round, census.Visit{Key: key}, &changes)
	}
	round.Turnover = changes.Turnover(round)
	l.series = append(l.series, round)
	return round
}

func (l *ledger) visit(round census.Round, visit census.Visit, changes *census.Changes) {
	n := l.nodes[visit.Key]
	switch {
	case n == nil && !visit.Answered:
		return
	case n == nil:
		n = new(knownNode)
		l.nodes[visit.Key] = n
	}
	n.history.Visit(round, visit.Answered, false, changes)
	if visit.Answered {
		n.answer, l.up[visit.Key] = n.history.Update(round, n.answer, visit.Answer), n
	} else if !n.history.IsUp() {
		delete(l.up, visit.Key)
	}
}

func (l *ledger) views(network string) []census.Node {
	views, windows := make([]census.Node, 0, len(l.nodes)), l.series.Windows()
	for _, key := range slices.SortedFunc(maps.Keys(l.nodes), node.Key.Compare) {
		n := l.nodes[key]
		views = append(views, n.history.Node(census.Key{Network: network, Node: key}, n.answer, windows))
	}
	return views
}

func tally(nodes []census.Node) *census.Tally {
	t := census.Tally{Known: len(nodes)}
	for _, n := range nodes {
		if n.State == census.Down {
			t.Down++
		} else if !n.Confirmed {
			t.Unconfirmed++
		}
	}
	return &t
}

// dropTimes takes out the times that [schedule] made up. The longest window of an
// uptime then stands for all the crawls.
func (n *Network) dropTimes() {
	n.Time, n.Since = time.Time{}, nil
	for i := range n.Trend {
		n.Trend[i].Time = time.Time{}
	}
	for i := range n.Nodes {
		view := &n.Nodes[i]
		view.FirstSeen, view.LastSeen, view.Uptime = time.Time{}, time.Time{}, census.Uptime{Month: view.Uptime.Month}
	}
	n.Notes = append(n.Notes, "Some of the files have no times, so the crawls are taken in the order given, and sessions are not measured.")
}
