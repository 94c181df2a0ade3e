package web

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	maxConnections = 128
	maxCostly      = 2 // requests at a time that read the history or all links
	maxHeaderBytes = 16 << 10

	readTimeout    = 10 * time.Second
	writeTimeout   = 30 * time.Second
	idleTimeout    = 2 * time.Minute
	profileTimeout = 10 * time.Minute

	// The charts and bars are styled by attributes, which can run nothing and,
	// under the other rules, load nothing.
	contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; " +
		"img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)

// guard holds the limits of the HTTP port.
type guard struct {
	loopback bool
	hosts    []string // that are allowed besides the local ones
	refused  *prometheus.CounterVec
	turns    chan struct{}

	mu      sync.Mutex
	open    map[net.Conn]bool
	waiting []net.Conn // the open ones that have no whole request, oldest first
}

func newGuard(loopback bool, hosts ...string) *guard {
	g := &guard{
		loopback: loopback,
		turns:    make(chan struct{}, maxCostly),
		open:     map[net.Conn]bool{},
		refused: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "horizond_http_refused_total", Help: "HTTP requests and connections that a limit turned away.",
		}, []string{"reason"}),
	}
	for _, host := range hosts {
		g.hosts = append(g.hosts, hostName(host))
	}
	for _, reason := range []string{"connections", "host", "method", "body", "busy"} {
		g.refused.WithLabelValues(reason)
	}
	return g
}

func (g *guard) server(routes http.Handler, log *slog.Logger) *http.Server {
	return &http.Server{
		Handler:        g.screen(routes),
		ConnState:      g.track,
		MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout:    readTimeout,
		IdleTimeout:    idleTimeout,
		// Any client can cause these lines.
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
}

// track bounds the connections. The one that has been silent for longest makes
// room for a new one, so that holding connections open locks nobody out.
func (g *guard) track(conn net.Conn, state http.ConnState) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.waiting = slices.DeleteFunc(g.waiting, func(c net.Conn) bool { return c == conn })
	switch {
	case state == http.StateNew:
		g.open[conn] = true
		g.waiting = append(g.waiting, conn)
	case state == http.StateIdle && g.open[conn]:
		g.waiting = append(g.waiting, conn)
	case state == http.StateClosed:
		delete(g.open, conn)
	}
	if len(g.open) > maxConnections {
		oldest := g.waiting[0]
		g.waiting = slices.Delete(g.waiting, 0, 1)
		delete(g.open, oldest)
		_ = oldest.Close()
		g.refused.WithLabelValues("connections").Inc()
	}
}

func (g *guard) screen(routes http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		allowWriting(w, writeTimeout)
		header := w.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		switch {
		// A browser that was led here under a foreign name would refuse the certificate.
		case g.loopback && r.TLS == nil && !isLocalHost(r.Host) && !slices.Contains(g.hosts, hostName(r.Host)):
			return g.refuse("host", http.StatusForbidden,
				"this server listens on loopback: address it as localhost or by its IP address, or allow the name with --http-host")
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			header.Set("Allow", "GET, HEAD")
			return g.refuse("method", http.StatusMethodNotAllowed, "this server is read-only: use GET")
		case r.ContentLength != 0:
			header.Set("Connection", "close")
			return g.refuse("body", http.StatusRequestEntityTooLarge, "requests take no body")
		}
		routes.ServeHTTP(w, r)
		return nil
	}
}

func (g *guard) refuse(reason string, status int, text string) error {
	g.refused.WithLabelValues(reason).Inc()
	return statusError{status, text}
}

// isLocalHost is false for any name that a foreign web page could point at
// loopback, and so read this server through its visitor's browser.
func isLocalHost(host string) bool {
	host = hostName(host)
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil || host == "" || host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// hostName returns a Host header without its port, in one spelling.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.TrimSuffix(strings.ToLower(host), ".")
}

// directOnly hides a route from requests that show signs of a proxy.
func directOnly(next http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !isLocalHost(r.Host) || r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("Forwarded") != "" {
			return notFound(w, r)
		}
		next.ServeHTTP(w, r)
		return nil
	}
}

// costly makes requests take turns at working out their replies, which bounds their
// memory. A turn ends with the first write, so that a slow download holds up nobody.
func (g *guard) costly(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		ctx, cancel := context.WithTimeout(r.Context(), readTimeout)
		defer cancel()
		select {
		case g.turns <- struct{}{}:
			endTurn := sync.OnceFunc(func() { <-g.turns })
			defer endTurn()
			return next(noticingWriter{w, endTurn}, r)
		case <-ctx.Done():
			return g.refuse("busy", http.StatusServiceUnavailable, "too many costly requests at once: try again")
		}
	}
}

// noticingWriter calls onWrite before each write.
type noticingWriter struct {
	http.ResponseWriter
	onWrite func()
}

func (w noticingWriter) Write(p []byte) (int, error) {
	w.onWrite()
	return w.ResponseWriter.Write(p)
}

// Unwrap is for [http.ResponseController].
func (w noticingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// unhurried gives a profile the time to be taken.
func unhurried(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		allowWriting(w, profileTimeout)
		next.ServeHTTP(w, r)
	})
}

// allowWriting stands in for the server's WriteTimeout, which profilers refuse to outlast.
func allowWriting(w http.ResponseWriter, d time.Duration) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(d)) // fails only on a closed connection
}
