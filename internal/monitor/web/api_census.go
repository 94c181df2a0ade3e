package web

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/text/safetext"
)

const trendPoints = 200

// censusReply is one network's overview, with its course over time.
type censusReply struct {
	census.Overview
	Trend []census.Point `json:"trend"`
}

func (s *Server) apiCensus(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	span := q.span(func(to time.Time) time.Time { return to.Add(-7 * day) })
	limit, network := q.limit(trendPoints), q.knownNetwork()
	if q.err != nil {
		return q.err
	}
	var overviews []census.Overview
	if s.Census != nil {
		overviews = s.Census.Overviews()
	}
	network = cmp.Or(network, s.firstNetwork(overviews))
	i := slices.IndexFunc(overviews, func(o census.Overview) bool { return o.Network == network })
	if i < 0 {
		return reply(w, censusReply{census.Empty(network), []census.Point{}})
	}
	trend, err := s.Census.Trend(network, span.From, span.To.Add(time.Second-1), limit)
	if err != nil {
		return censusError(err)
	}
	return reply(w, censusReply{overviews[i], orEmpty(trend)})
}

// firstNetwork returns the first that is measured, or else that is stored.
func (s *Server) firstNetwork(stored []census.Overview) string {
	if measured := s.sizeViews(); len(measured) > 0 {
		return measured[0].Name
	}
	if len(stored) > 0 {
		return stored[0].Network
	}
	return all.Networks[0].Name
}

// knownNetwork reads `network`, which may be absent.
func (q *query) knownNetwork() string {
	name := strings.ToLower(q.values.Get("network"))
	if name == "" {
		return ""
	}
	if _, err := all.Networks.Find(name); err != nil {
		q.fail(fmt.Sprintf("network: %.200v", err))
	}
	return name
}

func censusError(err error) error { return fmt.Errorf("the census cannot be read: %w", err) }

func (s *Server) apiNode(w http.ResponseWriter, r *http.Request) error {
	addr, err := netip.ParseAddrPort(r.PathValue("addr"))
	if err != nil {
		return statusError{http.StatusBadRequest, fmt.Sprintf("%.64q is not an address such as 192.0.2.7:6346", r.PathValue("addr"))}
	}
	if s.Census == nil {
		return errNoCensus
	}
	node, err := s.Census.Node(census.Key{Network: strings.ToLower(r.PathValue("network")), Addr: scope.Canonical(addr)})
	switch {
	case err != nil:
		return censusError(err)
	case node == nil:
		return statusError{http.StatusNotFound, "no such node: it never answered in that network, or --keep-nodes has passed since"}
	}
	return reply(w, node)
}

func (s *Server) apiNodes(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	filter, limit, asCSV := q.nodeFilter(), q.limit(defaultLimit), q.wantsCSV()
	filter.Network = q.knownNetwork()
	after := param(q, "after", census.Key{}, parseNodeKey, "a node such as NETWORK/192.0.2.7:6346")
	if q.err != nil {
		return q.err
	}
	nodes, err := s.findNodes(filter, after, limit+1)
	if err != nil {
		return censusError(err)
	}
	var page struct {
		Nodes []census.Node `json:"nodes"`
		Next  *string       `json:"next"`
	}
	page.Nodes, page.Next = paged(nodes, limit, func(n census.Node) string { return n.Network + "/" + n.Addr.String() })
	if !asCSV {
		return reply(w, page)
	}
	s.writeNodesCSV(w, filter, page.Nodes, page.Next != nil && q.values.Get("limit") == "")
	return nil
}

func (s *Server) findNodes(filter census.Filter, after census.Key, limit int) ([]census.Node, error) {
	if s.Census == nil {
		return nil, nil
	}
	return s.Census.Nodes(filter, after, limit)
}

// parseNodeKey reads NETWORK/ADDR, or an address alone.
func parseNodeKey(text string) (key census.Key, err error) {
	if network, addr, found := strings.Cut(text, "/"); found {
		key.Network, text = network, addr
	}
	key.Addr, err = netip.ParseAddrPort(text)
	return key, err
}

// writeNodesCSV writes nodes and, if more is set, all that follow, a page at a time.
func (s *Server) writeNodesCSV(w http.ResponseWriter, filter census.Filter, nodes []census.Node, more bool) {
	const pageSize = 5000
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="horizond-nodes.csv"`)
	out := csv.NewWriter(w)
	defer out.Flush()
	err := out.Write(nodeColumns)
	for err == nil {
		for _, n := range nodes {
			err = out.Write(nodeRow(n))
		}
		if err != nil || !more {
			return
		}
		nodes, err = s.findNodes(filter, nodes[len(nodes)-1].Key, pageSize)
		if err != nil {
			panic(http.ErrAbortHandler) // or half a table would pass for a whole one
		}
		more = len(nodes) == pageSize
		allowWriting(w, writeTimeout)
	}
}

var nodeColumns = []string{
	"addr", "network", "state", "first_seen", "last_seen", "agent", "client", "version", "country", "asn", "as_name",
	"uptime_2h", "uptime_1d", "uptime_7d", "uptime_30d",
}

func nodeRow(n census.Node) []string {
	asn := ""
	if n.ASN != 0 {
		asn = strconv.FormatUint(uint64(n.ASN), 10)
	}
	row := []string{
		n.Addr.String(), n.Network, string(n.State), n.FirstSeen.Format(time.RFC3339), n.LastSeen.Format(time.RFC3339),
		safetext.Cell(n.Agent), safetext.Cell(n.Client), safetext.Cell(n.Version), n.Country, asn, safetext.Cell(n.ASName),
	}
	for _, share := range []*float64{n.Uptime.TwoHours, n.Uptime.Day, n.Uptime.Week, n.Uptime.Month} {
		cell := ""
		if share != nil {
			cell = strconv.FormatFloat(round(*share), 'f', -1, 64)
		}
		row = append(row, cell)
	}
	return row
}
