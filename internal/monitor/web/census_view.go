package web

import (
	"errors"
	"maps"
	"strings"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/monitor"
)

const maxRanked = 10

// censusView is one network's census, as the dashboard and a report show it.
type censusView struct {
	census.Overview
	// IsLive is false in a report.
	IsLive bool
	// Trends is empty until there are two crawls, and Curve nil until a session has ended.
	Trends   []chart
	Curve    *chart
	Rankings []ranking
}

// ranking is the largest groups of the up nodes.
type ranking struct {
	ID, Title string
	// Param is the parameter by which a live table of nodes shows one group.
	Param string
	Rows  []rankingRow
	Rest  int
}

type rankingRow struct {
	Key, Label string
	Count      int
}

func newCensusView(o census.Overview, trend []census.Point, isLive bool) (censusView, error) {
	same := func(key string) string { return key }
	asName := func(key string) string { return strings.TrimSpace("AS" + key + " " + o.ASNames[key]) }
	v := censusView{Overview: o, IsLive: isLive, Rankings: []ranking{
		rank(ranking{ID: "clients", Title: "Clients", Param: "agent"}, o.Clients, same),
		rank(ranking{ID: "versions", Title: "Versions", Param: "agent"}, o.Versions, same),
		rank(ranking{ID: "countries", Title: "Countries", Param: "country"}, o.Countries, countryName),
		rank(ranking{ID: "asns", Title: "Largest ASes", Param: "asn"}, o.ASNs, asName),
	}}
	var trendErr, curveErr error
	v.Trends, trendErr = drawTrends(trend, isLive)
	v.Curve, curveErr = drawSurvival(o.Survival)
	return v, errors.Join(trendErr, curveErr)
}

func rank(r ranking, counts map[string]int, label func(key string) string) ranking {
	top, rest := largest(counts, maxRanked)
	for _, group := range top {
		r.Rows = append(r.Rows, rankingRow{group.Name, label(group.Name), group.Count})
	}
	r.Rest = rest
	return r
}

// largest counts what the census has summed already among the rest.
func largest(counts map[string]int, n int) (top []monitor.NamedCount[int], rest int) {
	named := maps.Clone(counts)
	delete(named, census.Other)
	top, rest = monitor.Top(named, n)
	return top, rest + counts[census.Other]
}
