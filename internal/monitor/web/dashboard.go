package web

import (
	"bytes"
	"embed"
	"html/template"
	"maps"
	"net/http"
	"sync"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/sys/version"
)

// The dashboard is drawn here, in three parts that its script fetches again at
// their own pace. So all text from peers passes through html/template.

//go:embed static templates openapi.yaml
var files embed.FS

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(formats).ParseFS(files, "templates/*.html"))
})

const maxTallies = 7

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

type pageView struct {
	Version string
	Live    liveView
	History historyView
	Links   linksView
}

func (s *Server) pageView(q *query) (page pageView, err error) {
	page.Version = version.String()
	if page.Live, err = s.liveView(q); err != nil {
		return page, err
	}
	if page.History, err = s.historyView(q); err != nil {
		return page, err
	}
	page.Links, err = s.linksView(q)
	return page, err
}

type liveView struct {
	*engine.Snapshot
	Faults []store.Fault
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

func (s *Server) liveView(*query) (v liveView, err error) {
	v = liveView{Snapshot: s.Engine.Snapshot(), Faults: s.store.Faults(), Networks: s.Networks.All()}
	for _, hop := range v.Hops {
		v.MostDirect, v.MostReported = max(v.MostDirect, hop.Direct.Nodes), max(v.MostReported, hop.Reported.Sharing)
	}
	if n := len(v.HSEP); n > 0 {
		v.FarthestRow = &v.HSEP[n-1]
	}
	v.TopAgents, v.OtherAgents = monitor.Top(v.Agents, maxTallies)
	drops := map[string]uint64{}
	maps.Copy(drops, v.Drops)
	for _, network := range v.Networks {
		for reason, count := range network.Drops {
			drops[network.Name+": "+reason] = uint64(count)
		}
	}
	v.TopDrops, v.OtherDrops = monitor.Top(drops, maxTallies)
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
