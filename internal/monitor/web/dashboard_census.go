package web

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/node"
)

const shownNodes = 50

var errNoCensus = statusError{http.StatusNotFound, "this server keeps no census: start it with --seeds or --watch"}

// censusPeriods are the spans of a census's charts. The first is the default.
var censusPeriods = []period{{Name: "7d", length: 7 * day}, {Name: "24h", length: day}, {Name: "1h", length: time.Hour}, {Name: "30d", length: 30 * day}}

// censusFrame is what the pages of a census have in common.
type censusFrame struct {
	frame
	// Latest is nil until the network's first crawl has been stored.
	Latest *census.Overview
	// Warnings say why Latest may be out of date.
	Warnings []string
}

// censusFrame is for the network that a page is about, by default the first.
func (s *Server) censusFrame(q *query, script string) (censusFrame, error) {
	measured := s.sizeViews()
	if s.Census == nil || len(measured) == 0 {
		return censusFrame{}, errNoCensus
	}
	network := choose(q, "network", measured, func(v sizeView) string { return v.Name }).Name
	f := censusFrame{s.frame(network, script), s.overviewOf(network), s.censusWarnings(network)}
	f.Outdated, f.JSON = len(f.Warnings), "api/v1/census?network="+url.QueryEscape(network)
	return f, q.err
}

// overviewOf returns nil for a network that has none.
func (s *Server) overviewOf(network string) *census.Overview {
	for _, o := range s.overviews() {
		if o.Network == network {
			return &o
		}
	}
	return nil
}

func (s *Server) overviews() []census.Overview {
	if s.Census == nil {
		return nil
	}
	return s.Census.Overviews()
}

// censusWarnings returns the reasons why a network's census is not that of the present.
func (s *Server) censusWarnings(network string) (warnings []string) {
	for _, v := range s.sizeViews() {
		switch {
		case v.Name != network:
		case v.Failure != nil:
			warnings = append(warnings, "The latest crawl failed, so the census is not up to date: "+v.Failure.Cause+".")
		case v.Overdue():
			warnings = append(warnings, "The next crawl is overdue, so the census is not up to date.")
		case v.Crawl == nil && s.overviewOf(network) != nil:
			warnings = append(warnings, "The census is from before the server's restart. A new crawl is under way.")
		}
	}
	for _, fault := range s.store.Faults() {
		if fault.File == "census" && fault.Err != nil {
			warnings = append(warnings, fmt.Sprintf("The census cannot be saved, so it is not up to date: %v.", fault.Err))
		}
	}
	return warnings
}

// asPage answers an error with a page, since a person asked for one.
func (s *Server) asPage(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		err := next(w, r)
		if err == nil {
			return nil
		}
		problem, ok := errors.AsType[statusError](err)
		if !ok {
			problem = statusError{http.StatusServiceUnavailable, censusError(err).Error()}
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.WriteHeader(problem.status)
		_ = templates().ExecuteTemplate(w, "problem-page", struct { // the client may be gone
			frame
			Text string
		}{s.frame("", ""), problem.text})
		return nil
	}
}

type censusPage struct {
	censusFrame
	Periods []period
	Period  period
	// Census is nil if Latest is.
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

func (s *Server) censusPart(q *query) (page censusPage, err error) {
	page.censusFrame, err = s.censusFrame(q, "census")
	page.Periods = slices.SortedFunc(slices.Values(censusPeriods), func(a, b period) int { return cmp.Compare(a.length, b.length) })
	page.Period = choose(q, "span", censusPeriods, func(p period) string { return p.Name })
	if err != nil || page.Latest == nil {
		return page, err
	}
	now := time.Now()
	trend, err := s.Census.Trend(page.Current, now.Add(-page.Period.length), now, trendSteps)
	if err != nil { // the figures do not need the file
		page.Warnings = append(page.Warnings, missingTrend(err))
	}
	view, err := newCensusView(*page.Latest, trend, true)
	page.Census = &view
	return page, err
}

type nodesView struct {
	census.Filter
	Rows      []nodeCells
	HasChains bool
	// Chosen are the groups to which the table is narrowed.
	Chosen []chosenGroup
	// First and Last number the rows from 1. Of is the number of matches, as text.
	First, Last int
	Of          string
	// Previous and Next are the numbers of pages, or 0.
	Previous, Next int
	CSV            string
	// Fault is why the nodes cannot be read.
	Fault error
}

type chosenGroup struct{ Param, Label string }

func (s *Server) nodesView(q *query) (nodesView, error) {
	f, err := s.censusFrame(q, "")
	v := nodesView{Filter: q.nodeFilter(), HasChains: f.Latest != nil && len(f.Latest.Chains) > 0}
	v.Network = f.Current
	number := param(q, "page", 1, parsePageNumber, "a page's number")
	after := census.Key{Network: v.Network, Node: param(q, "after", node.Key{}, node.ParseKey, "an address or an ID")}
	if err := cmp.Or(err, q.err); err != nil {
		return v, err
	}
	page, err := s.Census.Nodes(census.Query{Filter: v.Filter, After: after, Skip: (number - 1) * shownNodes, Limit: shownNodes + 1})
	v.Fault = err
	chainLabel := chainLabels(v.Network)
	for _, n := range page.Nodes[:min(len(page.Nodes), shownNodes)] {
		v.Rows = append(v.Rows, cellsOf(n, chainLabel))
	}
	v.First, v.Last, v.Previous = (number-1)*shownNodes+1, (number-1)*shownNodes+len(v.Rows), number-1
	if len(page.Nodes) > shownNodes {
		v.Next = number + 1
	}
	switch {
	case page.Matches <= census.MaxMatches:
		v.Of = comma(float64(page.Matches))
	case v.Filter == census.Filter{Network: v.Network} && f.Latest != nil && f.Latest.Known != nil:
		v.Of = comma(float64(*f.Latest.Known))
	default:
		v.Of = "more than " + comma(census.MaxMatches)
	}

	export := url.Values{"format": {"csv"}, "network": {v.Network}}
	for _, name := range []string{"state", "search", "agent", "country", "asn", "chain", "protocol", "transport"} {
		if value := q.values.Get(name); value != "" {
			export.Set(name, value)
		}
	}
	v.CSV = "api/v1/nodes?" + export.Encode()
	for _, group := range []chosenGroup{
		{"agent", "Agent: " + v.Agent}, {"country", "Country: " + census.CountryName(v.Country)}, {"asn", "AS: " + v.ASN},
		{"chain", "Chain: " + chainLabel(v.Chain)}, {"protocol", "Protocol: " + v.Protocol}, {"transport", "Transport: " + v.Transport},
	} {
		if export.Has(group.Param) {
			v.Chosen = append(v.Chosen, group)
		}
	}
	return v, nil
}

func parsePageNumber(text string) (int, error) {
	n, err := strconv.ParseUint(text, 10, 24)
	return max(int(n), 1), err
}

var errNoNode = statusError{http.StatusNotFound, "no such node: it never answered in that network, or --keep-nodes has passed since"}

type nodePage struct {
	censusFrame
	// Node is nil once it has been forgotten.
	Node  *census.Node
	Cells nodeCells
	// Spans are the sessions, latest first.
	Spans []sessionSpan
}

// sessionSpan is a session, and its place in the time from the node's first answer to the latest crawl.
type sessionSpan struct {
	census.Session
	Start, Seconds, Whole float64
}

func (s *Server) nodePage(q *query) (nodePage, error) {
	page, err := s.nodePart(q)
	if err == nil && page.Node == nil {
		err = errNoNode
	}
	return page, err
}

func (s *Server) nodePart(q *query) (page nodePage, err error) {
	page.censusFrame, err = s.censusFrame(q, "census")
	key := param(q, "addr", node.Key{}, parseNode, wantNode)
	if err := cmp.Or(err, q.err); err != nil || page.Latest == nil {
		return page, err
	}
	page.JSON = "api/v1/nodes/" + url.PathEscape(page.Current) + "/" + url.PathEscape(key.String())
	n, err := s.Census.Node(census.Key{Network: page.Current, Node: key})
	if n == nil {
		return page, err
	}
	page.Node, page.Cells = n, cellsOf(*n, chainLabels(n.Network))
	for _, session := range slices.Backward(n.Sessions) {
		page.Spans = append(page.Spans, sessionSpan{
			Session: session, Start: session.From.Sub(n.FirstSeen).Seconds(),
			Seconds: cmp.Or(session.To, &n.LastSeen).Sub(session.From).Seconds(), Whole: page.Latest.Time.Sub(n.FirstSeen).Seconds(),
		})
	}
	return page, nil
}
