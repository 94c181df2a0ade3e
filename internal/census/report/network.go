package report

import (
	"iter"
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
	// lastVisit is the number of the latest round that visited it.
	lastVisit int64
}

// ledger takes a network's crawls one by one, as a server's store does.
type ledger struct {
	nodes   map[node.Key]*knownNode
	up      []*knownNode
	series  census.Series
	lengths census.Lengths
}

// newNetwork takes the crawls of one network in which a node answered.
func newNetwork(name string, crawls []*savedCrawl, db *Database) Network {
	n := Network{Overview: census.Empty(name), Trend: []census.Point{}, ClientChurn: []ClientChurn{}, NewVersions: newVersions(crawls)}
	if len(crawls) == 0 {
		return n
	}
	timed := schedule(crawls)
	l := ledger{nodes: map[node.Key]*knownNode{}, lengths: census.Lengths{}}
	for _, c := range crawls {
		round := l.add(&c.found, c.inPanel)
		n.Trend = append(n.Trend, census.Point{Time: round.Time, Counts: c.ForPoint(), Turnover: round.Turnover})
	}
	if !timed {
		clear(l.lengths)
		l.series[len(l.series)-1].Interval = 0
	}
	n.ledger = &l
	n.Overview = l.series.Overview(name, crawls[len(crawls)-1].Counts, l.tally(), l.lengths)
	n.ASShares = newASShares(crawls[len(crawls)-1].ASNs)
	n.addChurn(crawls)
	if !timed {
		n.dropTimes()
	} else if db != nil {
		windows := l.series.Windows()
		for _, key := range l.keys() {
			db.addSessions(name, key, l.nodes[key].history.Sessions(windows))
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

func (l *ledger) add(crawl *census.Crawl, inPanel map[node.Key]bool) census.Round {
	round, changes := l.series.Next(crawl), census.Changes{Lengths: l.lengths}
	for visit := range crawl.Visits.All() {
		l.visit(round, visit, inPanel[visit.Key], &changes)
	}
	for _, n := range l.up {
		if round.IsFull() && n.lastVisit != round.Number {
			n.history.Visit(round, false, false, &changes)
		}
	}
	l.up = slices.DeleteFunc(l.up, func(n *knownNode) bool { return !n.history.IsUp() })
	round.Turnover = changes.Turnover(round)
	l.series = append(l.series, round)
	return round
}

func (l *ledger) visit(round census.Round, visit census.Visit, inPanel bool, changes *census.Changes) {
	n := l.nodes[visit.Key]
	switch {
	case n == nil && !visit.Answered:
		return
	case n == nil:
		n = new(knownNode)
		l.nodes[visit.Key] = n
	}
	if visit.Answered && !n.history.IsUp() {
		l.up = append(l.up, n)
	}
	n.lastVisit = round.Number
	n.history.Visit(round, visit.Answered, inPanel, changes)
	if visit.Answered {
		n.answer = n.history.Update(round, n.answer, visit.Answer)
	}
}

func (l *ledger) keys() []node.Key { return slices.SortedFunc(maps.Keys(l.nodes), node.Key.Compare) }

func (l *ledger) tally() *census.Tally {
	t, windows := census.Tally{Known: len(l.nodes), Down: len(l.nodes) - len(l.up)}, l.series.Windows()
	for _, n := range l.up {
		if !n.history.IsConfirmed(windows) {
			t.Unconfirmed++
		}
	}
	return &t
}

// Nodes yields every node that answered, by key. If the crawls have no times then nor have the nodes, and the longest
// window of an uptime stands for all the crawls.
func (n Network) Nodes() iter.Seq[census.Node] {
	return func(yield func(census.Node) bool) {
		if n.ledger == nil {
			return
		}
		windows := n.ledger.series.Windows()
		for _, key := range n.ledger.keys() {
			known := n.ledger.nodes[key]
			view := known.history.Node(census.Key{Network: n.Network, Node: key}, known.answer, windows)
			if n.Time.IsZero() {
				view.FirstSeen, view.LastSeen, view.Uptime = time.Time{}, time.Time{}, census.Uptime{Month: view.Uptime.Month}
			}
			if !yield(view) {
				return
			}
		}
	}
}

// dropTimes takes out the times that [schedule] made up.
func (n *Network) dropTimes() {
	n.Time, n.Since = time.Time{}, nil
	for i := range n.Trend {
		n.Trend[i].Time = time.Time{}
	}
	n.Notes = append(n.Notes, "Some of the files have no times, so the crawls are taken in the order given, and sessions are not measured.")
}
