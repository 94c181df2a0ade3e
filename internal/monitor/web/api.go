package web

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"strconv"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/pool"
)

// Horizon is the reply of /api/v1/horizon.
type Horizon struct {
	Links int `json:"links"`
	counters.Snapshot
	Saturated bool             `json:"saturated"`
	HSEP      []engine.HSEPRow `json:"hsep"`
	// These three are as in [engine.Snapshot].
	HSEPPartialFrom int                `json:"hsep_partial_from,omitempty"`
	MainSource      *engine.MainSource `json:"main_source,omitempty"`
	CachingLinks    int                `json:"caching_links,omitempty"`
	// Address is nil until several links agree on it.
	Address  *netip.AddrPort `json:"address"`
	Firewall engine.Firewall `json:"firewall"`
	// Crawled is nil unless a full crawl tells the true number of nodes at each hop.
	Crawled *monitor.Hops `json:"crawled,omitempty"`
}

// HorizonOf returns the part of s that the API shows.
func HorizonOf(s *engine.Snapshot) Horizon {
	h := Horizon{
		Links: s.Links.Total, Snapshot: s.Snapshot, Saturated: s.Saturated, HSEP: orEmpty(s.HSEP),
		HSEPPartialFrom: s.HSEPPartialFrom, MainSource: s.MainSource, CachingLinks: s.CachingLinks,
		Firewall: engine.Firewall{TCP: cmp.Or(s.Firewall.TCP, engine.Untested), UDP: cmp.Or(s.Firewall.UDP, engine.Untested)},
	}
	if s.Address.IsValid() {
		h.Address = &s.Address
	}
	return h
}

func (s *Server) horizon(w http.ResponseWriter, _ *http.Request) error {
	h := HorizonOf(s.Engine.Snapshot())
	h.Crawled = s.Networks.Hops()
	return reply(w, h)
}

func (s *Server) peers(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	limit := q.limit(defaultLimit)
	after := param(q, "after", netip.AddrPort{}, netip.ParseAddrPort, "an address such as 192.0.2.7:6346")
	if q.err != nil {
		return q.err
	}
	var page struct {
		Peers []pool.Peer `json:"peers"`
		Next  *string     `json:"next"`
	}
	page.Peers, page.Next = paged(s.Engine.Peers(scope.Canonical(after), limit+1), limit, func(p pool.Peer) string { return p.Addr.String() })
	return reply(w, page)
}

func (s *Server) links(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	limit, after := q.limit(defaultLimit), q.afterID()
	if q.err != nil {
		return q.err
	}
	var page struct {
		Links []engine.Link `json:"links"`
		Next  *string       `json:"next"`
	}
	page.Links, page.Next = paged(s.Engine.Links(after, limit+1), limit, func(l engine.Link) string { return strconv.FormatUint(l.ID, 10) })
	return reply(w, page)
}

func (s *Server) networks(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	var page struct {
		Networks []monitor.NetworkStatus `json:"networks"`
		Next     *string                 `json:"next"`
	}
	page.Networks, page.Next = pagedByName(q, s.Networks.All(), func(n monitor.NetworkStatus) string { return n.Name })
	if q.err != nil {
		return q.err
	}
	return reply(w, page)
}

func (s *Server) fleet(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	var page struct {
		fleet.Status
		Next *string `json:"next"`
	}
	page.Disagreements = []fleet.Disagreement{}
	if s.Fleet != nil {
		page.Status = s.Fleet.Status()
	}
	page.Members, page.Next = pagedByName(q, page.Members, func(m fleet.Member) string { return m.Name })
	if q.err != nil {
		return q.err
	}
	return reply(w, page)
}

// pagedByName pages a whole list that is in the order of its names.
func pagedByName[T any](q *query, all []T, name func(T) string) (page []T, next *string) {
	after := q.values.Get("after")
	rest := slices.DeleteFunc(slices.Clone(all), func(item T) bool { return name(item) <= after })
	return paged(rest, q.limit(maxLimit), name)
}
