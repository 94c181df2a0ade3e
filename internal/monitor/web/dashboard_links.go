package web

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/horizond/horizond/engine"
)

const shownLinks = 100

type linkRow struct{ engine.Link }

// Peer returns where the peer listens, or else where it came from.
func (l linkRow) Peer() netip.AddrPort { return cmp.Or(l.Addr, l.Remote) }

// Kinds returns the words that describe the link.
func (l linkRow) Kinds() []string {
	kinds := []string{"incoming"}
	if l.Outgoing {
		kinds[0] = "outgoing"
	}
	if l.Leaf {
		kinds = append(kinds, "leaf")
	}
	if l.Deflate {
		kinds = append(kinds, "deflate")
	}
	if l.Authenticated {
		kinds = append(kinds, "authenticated")
	}
	return kinds
}

func (l linkRow) reports() uint64 {
	if l.Report == nil {
		return 0
	}
	return 1 + l.Report.Sharing
}

func (l linkRow) matches(terms []string) bool {
	if len(terms) == 0 {
		return true
	}
	text := strings.ToLower(strings.Join(append(l.Kinds(), l.Peer().String(), l.Agent), " "))
	return !slices.ContainsFunc(terms, func(term string) bool { return !strings.Contains(text, term) })
}

type column struct {
	Name, Title string
	Numeric     bool
	compare     func(a, b linkRow) int
}

var columns = []column{
	{"peer", "Peer", false, func(a, b linkRow) int { return a.Peer().Compare(b.Peer()) }},
	{"agent", "Agent", false, func(a, b linkRow) int { return cmp.Compare(strings.ToLower(a.Agent), strings.ToLower(b.Agent)) }},
	{"kind", "Kind", false, func(a, b linkRow) int { return slices.Compare(a.Kinds(), b.Kinds()) }},
	{"reports", "Reports", true, func(a, b linkRow) int { return cmp.Compare(a.reports(), b.reports()) }},
	{"in", "Messages in", true, func(a, b linkRow) int { return cmp.Compare(a.In.Messages, b.In.Messages) }},
	{"out", "Messages out", true, func(a, b linkRow) int { return cmp.Compare(a.Out.Messages, b.Out.Messages) }},
	{"age", "Open for", true, func(a, b linkRow) int { return b.Since.Compare(a.Since) }},
}

type linksView struct {
	Columns         []column
	Sort, Order     string
	Filter          string
	Rows            []linkRow
	Total, Matching int
}

// linksView sorts and filters all links, while holding no more than a page of them.
func (s *Server) linksView(q *query) (linksView, error) {
	by := choose(q, "sort", columns, func(c column) string { return c.Name })
	v := linksView{
		Columns: columns, Sort: by.Name, Filter: q.values.Get("filter"),
		Order: choose(q, "order", []string{"ascending", "descending"}, func(s string) string { return s }),
	}
	compare := func(a, b linkRow) int {
		if v.Order == "descending" {
			a, b = b, a
		}
		return cmp.Or(by.compare(a, b), cmp.Compare(a.ID, b.ID))
	}
	terms := strings.Fields(strings.ToLower(v.Filter))
	for after := uint64(0); ; {
		links := s.Engine.Links(after, maxLimit)
		for _, link := range links {
			if row := (linkRow{link}); row.matches(terms) {
				v.Rows = append(v.Rows, row)
				v.Matching++
			}
		}
		v.Total += len(links)
		slices.SortFunc(v.Rows, compare)
		v.Rows = v.Rows[:min(len(v.Rows), shownLinks)]
		if len(links) < maxLimit {
			return v, nil
		}
		after = links[len(links)-1].ID
	}
}
