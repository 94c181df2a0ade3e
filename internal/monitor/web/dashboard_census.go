package web

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
)

const shownNodes = 50

var errNoCensus = statusError{http.StatusNotFound, "this server keeps no census: start it with --seeds or --watch"}

// censusPeriods are the spans of a census's charts. The first is the default.
var censusPeriods = []period{{Name: "7d", length: 7 * day}, {Name: "24h", length: day}, {Name: "1h", length: time.Hour}, {Name: "30d", length: 30 * day}}

type censusPage struct {
	frame
	Periods []period
	Period  period
	// Census is nil until the network's first crawl has been stored.
	Census *censusView
	Nodes  nodesView
}

func (s *Server) censusPage(q *query) (censusPage, error) {
	page, err := s.censusPart(q)
	if err != nil {
		return page, err
	}
	page.Nodes, err = s.nodesView(q)
	return page, err
}

func (s *Server) censusPart(q *query) (censusPage, error) {
	network, err := s.censusNetwork(q)
	if err != nil {
		return censusPage{}, err
	}
	page := censusPage{
		frame:   s.frame(network, "census"),
		Periods: slices.SortedFunc(slices.Values(censusPeriods), func(a, b period) int { return cmp.Compare(a.length, b.length) }),
		Period:  choose(q, "span", censusPeriods, func(p period) string { return p.Name }),
	}
	overviews := s.Census.Overviews()
	i := slices.IndexFunc(overviews, func(o census.Overview) bool { return o.Network == network })
	if i < 0 {
		return page, nil
	}
	now := time.Now()
	trend, err := s.Census.Trend(network, now.Add(-page.Period.length), now, trendSteps)
	if err != nil {
		return page, err
	}
	view, err := newCensusView(overviews[i], trend, true)
	page.Census = &view
	return page, err
}

// censusNetwork returns the network that a page is about, by default the first.
func (s *Server) censusNetwork(q *query) (string, error) {
	measured := s.sizeViews()
	if s.Census == nil || len(measured) == 0 {
		return "", errNoCensus
	}
	return choose(q, "network", measured, func(v sizeView) string { return v.Name }).Name, nil
}

type nodesView struct {
	census.Filter
	Rows []census.Node
	// Chosen are the groups to which the table is narrowed.
	Chosen []chosenGroup
	// Next is the `after` of the following page, or nil.
	Next    *string
	IsFirst bool
	CSV     string
}

type chosenGroup struct{ Param, Label string }

func (s *Server) nodesView(q *query) (nodesView, error) {
	network, err := s.censusNetwork(q)
	if err != nil {
		return nodesView{}, err
	}
	v := nodesView{Filter: q.nodeFilter()}
	v.Network = network
	var after census.Key
	after.Addr = param(q, "after", netip.AddrPort{}, netip.ParseAddrPort, "an address")
	v.IsFirst = !after.Addr.IsValid()
	if !v.IsFirst {
		after.Network = network
	}
	if q.err != nil {
		return v, q.err
	}
	nodes, err := s.Census.Nodes(v.Filter, after, shownNodes+1)
	v.Rows, v.Next = paged(nodes, shownNodes, func(n census.Node) string { return n.Addr.String() })

	export := url.Values{"format": {"csv"}, "network": {network}}
	for _, name := range []string{"state", "search", "agent", "country", "asn"} {
		if value := q.values.Get(name); value != "" {
			export.Set(name, value)
		}
	}
	v.CSV = "api/v1/nodes?" + export.Encode()
	for _, group := range []chosenGroup{{"agent", v.Agent}, {"country", countryName(v.Country)}, {"asn", fmt.Sprint("AS", v.ASN)}} {
		if export.Has(group.Param) {
			v.Chosen = append(v.Chosen, group)
		}
	}
	return v, err
}

type nodePage struct {
	Frame frame
	census.Node
	// Spans are the sessions, latest first.
	Spans []sessionSpan
}

// sessionSpan is a session, and its place in the time since the node was first seen.
type sessionSpan struct {
	census.Session
	Start, Seconds, Whole float64
}

func (s *Server) nodePage(q *query) (nodePage, error) {
	network, err := s.censusNetwork(q)
	addr := param(q, "addr", netip.AddrPort{}, netip.ParseAddrPort, "an address such as 192.0.2.7:6346")
	if err != nil || q.err != nil {
		return nodePage{}, cmp.Or(err, q.err)
	}
	node, err := s.Census.Node(census.Key{Network: network, Addr: addr})
	if node == nil {
		return nodePage{}, cmp.Or[error](err, statusError{http.StatusNotFound, "this node never answered, or has been forgotten"})
	}
	page, now := nodePage{Frame: s.frame(network, ""), Node: *node}, time.Now()
	for _, session := range slices.Backward(node.Sessions) {
		page.Spans = append(page.Spans, sessionSpan{
			Session: session, Start: session.From.Sub(node.FirstSeen).Seconds(),
			Seconds: cmp.Or(session.To, &now).Sub(session.From).Seconds(), Whole: now.Sub(node.FirstSeen).Seconds(),
		})
	}
	return page, nil
}
