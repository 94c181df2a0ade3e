package web

import (
	"bytes"
	"embed"
	"errors"
	"html/template"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/sys/version"
)

// The dashboard is drawn here, in parts that its script fetches again at
// their own pace. So all text from peers passes through html/template.

//go:embed static templates openapi.yaml
var files embed.FS

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(formats).ParseFS(files, "templates/*.html"))
})

const maxListed = 7

// render answers with the template name, filled with what view makes of the request.
func render[V any](name string, view func(*query) (V, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		q := parseQuery(r)
		v, err := view(q)
		if q.err != nil {
			return q.err
		} else if err != nil {
			return err
		}
		var page bytes.Buffer
		if err := templates().ExecuteTemplate(&page, name, v); err != nil {
			return err
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = page.WriteTo(w) // the client may be gone
		return nil
	}
}

// frame is what every page has around its content.
type frame struct {
	Version string
	// Script is the page's own, under static/.
	Script string
	// Notice tells of figures that are not real.
	Notice string
	// Censuses are the networks that have a page, and Current is this page's.
	Censuses []sizeView
	Current  string
	// JSON is the route that has the page's figures.
	JSON string
	// Layout is what [Server.layout] was when the page was drawn.
	Layout string
	// Outdated counts the sizes on this page that are not current.
	Outdated int
}

func (s *Server) frame(network, script string) frame {
	f := frame{Version: version.String(), Script: script, Notice: s.notice(), Current: network, JSON: "api/v1/size", Layout: s.layout()}
	if s.Census != nil {
		f.Censuses = s.sizeViews()
	}
	return f
}

// layout changes with whatever fetching parts cannot bring up to date: the version, and the networks that have cards.
func (s *Server) layout() string {
	words := []string{version.String(), strconv.FormatBool(s.notice() != "")}
	for _, v := range s.sizeViews() {
		words = append(words, v.Name)
	}
	return strconv.FormatUint(xxhash.Sum64String(strings.Join(words, " ")), 36)
}

// tellLayout lets a page that fetches its parts see that it must be loaded anew.
func (s *Server) tellLayout(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/dashboard/") {
			w.Header().Set("Horizond-Layout", s.layout())
		}
		next.ServeHTTP(w, r)
	})
}

type pageView struct {
	frame
	Live    liveView
	Sizes   []sizeView
	History historyView
	Links   linksView
}

func (s *Server) pageView(q *query) (page pageView, err error) {
	page.frame = s.frame("", "dashboard")
	var errs [4]error
	page.Live, errs[0] = s.liveView(q)
	page.Sizes, errs[1] = s.bandsView(q)
	page.History, errs[2] = s.historyView(q)
	page.Links, errs[3] = s.linksView(q)
	page.Outdated = page.Live.Outdated
	return page, errors.Join(errs[:]...)
}

type liveView struct {
	*engine.Snapshot
	Faults []store.Fault
	Sizes  []sizeView
	// Notice and Outdated are as in [frame].
	Notice   string
	Outdated int
	// Crawled is nil unless a full crawl tells the nodes at each hop.
	Crawled *monitor.Hops
	// These three are the lengths of a full bar.
	MostDirect, MostReported uint64
	BusiestLoop              float64

	Rates       []loopRate
	RateChart   chart
	FarthestRow *engine.HSEPRow
	TopAgents   []monitor.NamedCount[int]
	OtherAgents int
	TopDrops    []monitor.NamedCount[uint64]
	OtherDrops  uint64
	Networks    []monitor.NetworkStatus
	Fleet       *fleet.Status
}

// Unused reports whether the Gnutella node has nothing to show but zeros.
func (v liveView) Unused() bool { return isUnused(v.Snapshot) }

func isUnused(s *engine.Snapshot) bool { return s.Links.Total == 0 && s.Direct.Nodes == 0 }

// CrawledAt returns the true number of nodes at a hop.
func (v liveView) CrawledAt(hop int) int {
	if v.Crawled == nil || hop > len(v.Crawled.Nodes) {
		return 0
	}
	return v.Crawled.Nodes[hop-1]
}

func (s *Server) liveView(*query) (v liveView, err error) {
	v = liveView{
		Snapshot: s.Engine.Snapshot(), Faults: s.store.Faults(), Notice: s.notice(),
		Networks: s.Networks.All(), Sizes: s.sizeViews(), Crawled: s.Networks.Hops(),
	}
	for _, size := range v.Sizes {
		if size.Outdated() {
			v.Outdated++
		}
	}
	if v.Crawled != nil {
		v.MostDirect = uint64(slices.Max(v.Crawled.Nodes))
	}
	for _, hop := range v.Hops {
		v.MostDirect, v.MostReported = max(v.MostDirect, hop.Direct.Nodes), max(v.MostReported, hop.Reported.Sharing)
	}
	if n := len(v.HSEP); n > 0 {
		v.FarthestRow = &v.HSEP[n-1]
	}
	v.TopAgents, v.OtherAgents = monitor.Top(v.Agents, maxListed)
	drops := map[string]uint64{}
	maps.Copy(drops, v.Drops)
	for _, network := range v.Networks {
		for reason, count := range network.Drops {
			drops[network.Name+": "+reason] = uint64(count)
		}
	}
	v.TopDrops, v.OtherDrops = monitor.Top(drops, maxListed)
	if s.Fleet != nil {
		v.Fleet = new(s.Fleet.Status())
	}
	var recent timeline
	v.Rates, recent = s.meter.read()
	for _, rate := range v.Rates {
		v.BusiestLoop = max(v.BusiestLoop, rate.Messages())
	}
	v.RateChart, err = draw("Messages a second", recent, []string{"−2 min", "−1 min", "now"})
	return v, err
}
