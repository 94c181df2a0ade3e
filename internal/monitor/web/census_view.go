package web

import (
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/network/all"
)

const maxRanked = 10

// censusView is one network's census, as the dashboard and a report show it.
type censusView struct {
	census.Overview
	// IsLive is false in a report.
	IsLive bool
	// Period says over what time Joined and Left were counted.
	Period string
	// Trends is empty until there are two crawls, and Curve nil until a session has ended.
	Trends []chart
	Curve  *chart
	// Rankings are those of every network, and Further those that only some have.
	Rankings, Further []ranking
}

// ranking is the groups of the up nodes, largest first.
type ranking struct {
	ID, Title string
	// Top is shown at once, and More on request. Others counts the nodes of More and those beyond it.
	Top, More      []rankingRow
	Others, Beyond int
	// Unknown is nil if every node is in a group.
	Unknown   *rankingRow
	Up        int
	Estimated bool
}

type rankingRow struct {
	// Param and Key narrow a live table of nodes to the group. Param is empty in a report.
	Param, Key, Label string
	Count, Up         int
}

func newCensusView(o census.Overview, trend []census.Point, isLive bool) (censusView, error) {
	v := censusView{Overview: o, IsLive: isLive, Period: "in 24 hours"}
	switch {
	case !isLive:
		v.Turnover, v.Period = census.Turnover{}, "over all full crawls"
		for _, p := range trend {
			v.Turnover = v.Plus(p.Turnover)
		}
	case o.Since != nil && (o.Time.Sub(*o.Since) < day || o.Time.Sub(*o.Since) > day+time.Hour):
		v.Period = "since " + date(*o.Since) + " UTC"
	}
	same := func(key string) string { return key }
	v.Rankings = []ranking{
		v.rank("clients", "Clients", "agent", o.Clients, same),
		v.rank("versions", "Versions", "agent", o.Versions, same),
		v.rank("countries", "Countries", "country", o.Countries, census.CountryName),
		v.rank("asns", "Largest ASes", "asn", o.ASNs, func(asn string) string { return asLabel(asn, o.ASNames[asn]) }),
	}
	for _, r := range []ranking{
		v.rank("chains", "Chains", "chain", o.Chains, chainLabels(o.Network)),
		v.rank("transports", "Transports", "transport", o.Transports, same),
		v.rank("protocols", "Protocols", "protocol", o.Protocols, same),
	} {
		if r.ID == "protocols" { // a node has several, so they add up to nothing
			r.Unknown, r.Others, r.Beyond = nil, 0, 0
		}
		if r.Top != nil {
			v.Further = append(v.Further, r)
		}
	}
	var trendErr, curveErr error
	v.Trends, trendErr = drawTrends(trend)
	v.Curve, curveErr = drawSurvival(o.Survival)
	return v, errors.Join(trendErr, curveErr)
}

func (v censusView) rank(id, title, param string, counts map[string]int, label func(key string) string) ranking {
	r := ranking{ID: id, Title: title, Up: v.Up, Estimated: v.Estimated, Others: counts[census.Other], Beyond: counts[census.Other]}
	if !v.IsLive {
		param = ""
	}
	groups, unknown := largest(counts, len(counts)), v.Up-r.Beyond
	for i, group := range groups {
		row := rankingRow{param, group.Name, label(group.Name), group.Count, v.Up}
		if unknown -= group.Count; i < maxRanked {
			r.Top = append(r.Top, row)
		} else {
			r.More, r.Others = append(r.More, row), r.Others+group.Count
		}
	}
	if unknown > 0 {
		r.Unknown = &rankingRow{param, census.Unknown, "not known", unknown, v.Up}
	}
	return r
}

// largest leaves out [census.Other], which is a sum.
func largest(counts map[string]int, n int) []monitor.NamedCount[int] {
	named := maps.Clone(counts)
	delete(named, census.Other)
	top, _ := monitor.Top(named, n)
	return top
}

func asLabel(asn, name string) string { return strings.TrimSpace("AS" + asn + " " + name) }

// chainLabels returns what makes a network's chains readable.
func chainLabels(network string) func(chain string) string {
	n, _ := all.Networks.Find(network) // one that this version does not know has no names
	return func(chain string) string {
		if name := n.ChainNames[chain]; name != "" {
			return name + " (" + chain + ")"
		}
		return chain
	}
}

// nodeCells is a node as a table shows it.
type nodeCells struct {
	// Addr is empty unless Key is an ID.
	Key, Addr                                              string
	State, Agent, Chain, Country, AS, Day, Month, LastSeen string
}

func cellsOf(n census.Node, chainLabel func(string) string) nodeCells {
	cells := nodeCells{
		Key: n.Key().Node.String(), State: string(n.State), Agent: n.Agent, Chain: chainLabel(n.Chain), Country: census.CountryName(n.Country),
		Day: share(n.Uptime.Day), Month: share(n.Uptime.Month), LastSeen: date(n.LastSeen),
	}
	if n.ID != "" {
		cells.Addr = n.Addr.String()
	}
	if n.State == census.Up && !n.Confirmed {
		cells.State = string(census.Unconfirmed)
	}
	if n.ASN != 0 {
		cells.AS = asLabel(asnText(n.ASN), n.ASName)
	}
	return cells
}

func share(part *float64) string {
	if part == nil {
		return "–"
	}
	return percent(*part, 1)
}
