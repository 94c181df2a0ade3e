// Package web serves the read-only HTTP side of a server: the API, the metrics
// and the dashboard.
package web

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/metrics"
	"github.com/horizond/horizond/internal/monitor/store"
)

// Config says what to serve. Only Engine and Log are needed.
type Config struct {
	Engine   monitor.Engine
	Networks *monitor.Networks
	Fleet    monitor.Fleet
	Census   census.Reader
	// Notice, unless nil, gives the text at the top of every page.
	Notice func() string
	// Store stays the caller's to fill and close. Without one, the server keeps
	// a history in memory.
	Store *store.Store
	// Profiles is served under /debug/pprof/, on loopback only.
	Profiles http.Handler
	// Hosts are names that a request to loopback may have as its Host, besides local ones.
	Hosts  []string
	Access Access
	Log    *slog.Logger
}

// Server is a running HTTP service.
type Server struct {
	monitor.Sources
	store  *store.Store
	notice func() string
	guard  *guard
	meter  meter
	addr   netip.AddrPort
	isTLS  bool
	close  func()
}

// Start serves on addr until [Server.Close].
func Start(addr string, cfg Config) (*Server, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	s := &Server{
		Engine: cfg.Engine, Networks: cfg.Networks, Fleet: cfg.Fleet, Census: cfg.Census,
		notice: cfg.Notice,
		store:  cfg.Store,
		isTLS:  cfg.Access.TLS,
		addr:   listener.Addr().(*net.TCPAddr).AddrPort(),
	}
	s.guard = newGuard(s.addr.Addr().IsLoopback(), cfg.Hosts...)
	if s.notice == nil {
		s.notice = func() string { return "" }
	}
	if s.Networks == nil {
		s.Networks = new(monitor.Networks)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	if s.store == nil {
		s.store = store.InMemory(cfg.Log)
		stop := s.store.Follow(s.Sources)
		running.Go(func() {
			<-ctx.Done()
			stop()
			s.store.Close()
		})
	}
	running.Go(func() { s.meter.run(ctx, s.Engine) })
	server := s.guard.server(s.routes(cfg.Profiles), cfg.Log)
	running.Go(func() {
		if err := cfg.Access.serve(server, listener, cfg.Log); ctx.Err() == nil {
			cfg.Log.Error("http stopped", "err", err)
		}
	})
	s.close = func() {
		cancel()
		_ = server.Close() // nothing is written on request, so no request needs to finish
		running.Wait()
	}
	cfg.Log.Info("http listening", "addr", s.addr, "dashboard", s.URL())
	return s, nil
}

// URL returns where a browser on this machine finds the dashboard.
func (s *Server) URL() string {
	u := url.URL{Scheme: "http", Host: s.addr.String(), Path: "/"}
	if s.isTLS {
		u.Scheme = "https"
	}
	if s.addr.Addr().IsUnspecified() {
		u.Host = fmt.Sprint("localhost:", s.addr.Port())
	}
	return u.String()
}

// Close ends every connection.
func (s *Server) Close() { s.close() }

func (s *Server) routes(profiles http.Handler) http.Handler {
	registry := metrics.NewRegistry(s.Sources, s.store)
	registry.MustRegister(s.guard.refused)

	mux := http.NewServeMux()
	mux.Handle("/", handler(notFound))
	mux.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	// Compressing a scrape costs more than gathering it.
	mux.Handle("/metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}))
	mux.Handle("/api/v1/size", handler(s.size))
	mux.Handle("/api/v1/horizon", handler(s.horizon))
	mux.Handle("/api/v1/peers", handler(s.peers))
	mux.Handle("/api/v1/links", handler(s.links))
	mux.Handle("/api/v1/networks", handler(s.networks))
	mux.Handle("/api/v1/fleet", handler(s.fleet))
	mux.Handle("/api/v1/history", s.guard.costly(s.history))
	mux.Handle("/api/v1/crawls", s.guard.costly(s.crawls))
	mux.Handle("/api/v1/census", s.guard.costly(s.apiCensus))
	mux.Handle("/api/v1/nodes", s.guard.costly(s.apiNodes))
	mux.Handle("/api/v1/nodes/{network}/{addr}", s.guard.costly(s.apiNode))
	mux.HandleFunc("/api/v1/openapi.yaml", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8") // which browsers show
		http.ServeFileFS(w, r, files, "openapi.yaml")
	})
	mux.Handle("/{$}", s.guard.costly(render("page", s.pageView)))
	mux.Handle("/dashboard/live", render("live", s.liveView))
	mux.Handle("/dashboard/history", s.guard.costly(render("history", s.historyView)))
	mux.Handle("/dashboard/links", s.guard.costly(render("links", s.linksView)))
	mux.Handle("/dashboard/bands", s.guard.costly(render("bands", s.bandsView)))
	mux.Handle("/census", s.asPage(s.guard.costly(render("census-page", s.censusPage))))
	mux.Handle("/dashboard/census", s.guard.costly(render("census-part", s.censusPart)))
	mux.Handle("/dashboard/nodes", s.guard.costly(render("nodes", s.nodesView)))
	mux.Handle("/node", s.asPage(s.guard.costly(render("node-page", s.nodePage))))
	mux.Handle("/dashboard/node", s.guard.costly(render("node-part", s.nodePart)))
	mux.Handle("/static/{file}", http.FileServerFS(files))
	if profiles != nil && s.guard.loopback {
		mux.Handle("/debug/pprof/", directOnly(unhurried(profiles)))
	}
	return s.tellLayout(mux)
}
