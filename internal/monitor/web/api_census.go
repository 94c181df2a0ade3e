package web

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/safetext"
)

const trendPoints = 200

// censusReply is one network's overview, with its course over time.
type censusReply struct {
	census.Overview
	// These stand in for the overview's own, to be null before the first crawl.
	Time *time.Time `json:"time"`
	Up   *int       `json:"up"`

	Trend []census.Point `json:"trend"`
}

func (s *Server) apiCensus(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	span := q.span(func(to time.Time) time.Time { return to.Add(-7 * day) })
	limit, network := q.limit(trendPoints), cmp.Or(q.knownNetwork(), s.firstNetwork())
	if q.err != nil {
		return q.err
	}
	result := censusReply{Overview: census.Empty(network), Trend: []census.Point{}}
	if o := s.overviewOf(network); o != nil {
		trend, err := s.Census.Trend(network, span.From, span.To.Add(time.Second-1), limit)
		result = censusReply{*o, &o.Time, &o.Up, orEmpty(trend)}
		if err != nil { // the other figures do not need the file
			result.Notes = append([]string{missingTrend(err)}, o.Notes...)
		}
	}
	result.Notes = orEmpty(append(s.censusWarnings(network), result.Notes...))
	return reply(w, result)
}

// firstNetwork returns the first that is measured, or else that is stored.
func (s *Server) firstNetwork() string {
	if measured := s.sizeViews(); len(measured) > 0 {
		return measured[0].Name
	}
	if stored := s.overviews(); len(stored) > 0 {
		return stored[0].Network
	}
	return all.Networks[0].Name
}

// knownNetwork reads `network`, which may be absent.
func (q *query) knownNetwork() string {
	if q.values.Get("network") == "" {
		return ""
	}
	name, err := networkName(q.values.Get("network"))
	if err != nil {
		q.fail(fmt.Sprintf("network: %.200v", err))
	}
	return name
}

// networkName returns the name under which a network is stored. Case matters only
// after a colon, where a protocol's ID may stand.
func networkName(text string) (string, error) {
	base, _, _ := strings.Cut(text, ":")
	text = strings.ToLower(base) + text[len(base):]
	n, err := all.Networks.Find(text)
	if err != nil {
		return text, err
	}
	return n.Name, nil
}

func missingTrend(err error) string {
	return fmt.Sprintf("The trend is missing, since %v.", censusError(err))
}

func censusError(err error) error { return fmt.Errorf("the census cannot be read: %w", err) }

const wantNode = "an address such as 192.0.2.7:6346, or a node's ID"

func parseNode(text string) (node.Key, error) {
	key, err := node.ParseKey(text)
	key.Addr = scope.Canonical(key.Addr)
	return key, err
}

func (s *Server) apiNode(w http.ResponseWriter, r *http.Request) error {
	key, err := parseNode(r.PathValue("addr"))
	if err != nil {
		return statusError{http.StatusBadRequest, fmt.Sprintf("%.64q is not %s", r.PathValue("addr"), wantNode)}
	}
	if s.Census == nil {
		return errNoCensus
	}
	network, _ := networkName(r.PathValue("network")) // an unknown one has no nodes
	found, err := s.Census.Node(census.Key{Network: network, Node: key})
	switch {
	case err != nil:
		return censusError(err)
	case found == nil:
		return errNoNode
	}
	return reply(w, found)
}

func (s *Server) apiNodes(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	limit, asCSV := q.limit(defaultLimit), q.wantsCSV()
	wanted := census.Query{Filter: q.nodeFilter(), Limit: limit + 1}
	wanted.Network = q.knownNetwork()
	wanted.After = param(q, "after", census.Key{}, parseAfter, "a node such as NETWORK/192.0.2.7:6346")
	if q.err != nil {
		return q.err
	}
	var found census.Page
	if s.Census != nil {
		var err error
		if found, err = s.Census.Nodes(wanted); err != nil {
			return censusError(err)
		}
	}
	var page struct {
		Nodes []census.Node `json:"nodes"`
		Next  *string       `json:"next"`
	}
	page.Nodes, page.Next = paged(found.Nodes, limit, func(n census.Node) string { return n.Network + "/" + n.Key().Node.String() })
	if !asCSV {
		return reply(w, page)
	}
	found.Nodes = page.Nodes
	s.writeNodesCSV(w, wanted.Filter, found, page.Next != nil && q.values.Get("limit") == "")
	return nil
}

// parseAfter reads NETWORK/KEY, or a key alone. A network's name may have slashes too.
func parseAfter(text string) (key census.Key, err error) {
	slash := strings.LastIndex(text, "/")
	key.Network = text[:max(slash, 0)]
	key.Node, err = node.ParseKey(text[slash+1:])
	return key, err
}

// writeNodesCSV writes page and, if more is set, all that follow it.
func (s *Server) writeNodesCSV(w http.ResponseWriter, filter census.Filter, page census.Page, more bool) {
	const pageSize = 2000
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="horizond-nodes.csv"`)
	out := csv.NewWriter(w)
	err := out.Write(nodeColumns)
	for edition := page.Edition; err == nil; {
		for _, n := range page.Nodes {
			err = out.Write(nodeRow(n))
		}
		if err != nil || !more {
			break
		}
		page, err = s.Census.Nodes(census.Query{Filter: filter, After: page.Nodes[len(page.Nodes)-1].Key(), Limit: pageSize})
		if err != nil || page.Edition != edition {
			panic(http.ErrAbortHandler) // or half a table would pass for a whole one
		}
		more = len(page.Nodes) == pageSize
		allowWriting(w, writeTimeout)
	}
	out.Flush()
}

var nodeColumns = []string{
	"addr", "network", "state", "first_seen", "last_seen", "agent", "client", "version", "country", "asn", "as_name",
	"uptime_2h", "uptime_1d", "uptime_7d", "uptime_30d", "confirmed", "id", "address_changes", "chain", "transport", "protocols",
}

func nodeRow(n census.Node) []string {
	row := []string{
		n.Addr.String(), n.Network, string(n.State), n.FirstSeen.Format(time.RFC3339), n.LastSeen.Format(time.RFC3339),
		safetext.Cell(n.Agent), safetext.Cell(n.Client), safetext.Cell(n.Version), n.Country, asnText(n.ASN), safetext.Cell(n.ASName),
	}
	for _, share := range []*float64{n.Uptime.TwoHours, n.Uptime.Day, n.Uptime.Week, n.Uptime.Month} {
		cell := ""
		if share != nil {
			cell = strconv.FormatFloat(round(*share), 'f', -1, 64)
		}
		row = append(row, cell)
	}
	changes := ""
	if n.AddressChanges != nil {
		changes = strconv.Itoa(*n.AddressChanges)
	}
	return append(row, strconv.FormatBool(n.Confirmed), n.ID, changes,
		safetext.Cell(n.Chain), safetext.Cell(n.Transport), safetext.Cell(strings.Join(n.Protocols, " ")))
}
