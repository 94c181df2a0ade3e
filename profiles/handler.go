package profiles

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/url"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"strconv"
	"strings"
	"time"

	"github.com/google/pprof/profile"
	sharedpprof "github.com/grafana/pyroscope-go/http/pprof"
)

// Handler serves the standard routes under /debug/pprof/. Its CPU profile works
// while [Start] is profiling too. Go samples no lock by default, so unless the
// program has set a mutex profile fraction, Handler sets one.
//
// It stands in for net/http/pprof, whose import adds these routes, and the
// command line, to [http.DefaultServeMux].
func Handler() http.Handler {
	sampleMutexes()
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/{$}", serveIndex)
	mux.HandleFunc("/debug/pprof/{name...}", serveNamed)
	mux.HandleFunc("/debug/pprof/profile", sharedpprof.Profile)
	mux.HandleFunc("/debug/pprof/symbol", serveSymbols)
	mux.HandleFunc("/debug/pprof/trace", serveTrace)
	return mux
}

func serveIndex(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	fmt.Fprintln(w, `<!doctype html><title>/debug/pprof/</title><ul>`)
	for _, p := range pprof.Profiles() {
		fmt.Fprintf(w, "<li><a href=\"./%s?debug=1\">%s</a> (%d)\n",
			html.EscapeString(url.PathEscape(p.Name())), html.EscapeString(p.Name()), p.Count())
	}
	fmt.Fprintln(w, `<li><a href="profile">profile</a> (30 s of CPU)<li><a href="trace">trace</a> (1 s)</ul>`)
}

// serveNamed takes debug=N for text, gc=1 to collect first, and seconds=N for
// what is added in that time.
func serveNamed(w http.ResponseWriter, r *http.Request) {
	p := pprof.Lookup(r.PathValue("name"))
	if p == nil {
		fail(w, http.StatusNotFound, "Unknown profile")
		return
	}
	if gc, _ := strconv.Atoi(r.FormValue("gc")); gc > 0 {
		runtime.GC()
	}
	debug, _ := strconv.Atoi(r.FormValue("debug"))
	switch {
	case r.FormValue("seconds") != "":
		serveDelta(w, r, p)
		return
	case debug != 0:
		setText(w)
	default:
		setDownload(w, p.Name())
	}
	_ = p.WriteTo(w, debug) // only a client that has left makes it fail
}

func serveDelta(w http.ResponseWriter, r *http.Request, p *pprof.Profile) {
	d, ok := seconds(w, r)
	if !ok {
		return
	}
	added, err := delta(r.Context(), p, d)
	if err != nil {
		fail(w, http.StatusInternalServerError, err.Error())
		return
	}
	setDownload(w, p.Name()+"-delta")
	_ = added.Write(w) // as above
}

func delta(ctx context.Context, p *pprof.Profile, d time.Duration) (*profile.Profile, error) {
	before, err := snapshot(p)
	if err != nil {
		return nil, err
	}
	sleep(ctx, d)
	after, err := snapshot(p)
	if err != nil {
		return nil, err
	}
	before.Scale(-1)
	added, err := profile.Merge([]*profile.Profile{before, after})
	if err != nil {
		return nil, err
	}
	added.TimeNanos, added.DurationNanos = after.TimeNanos, after.TimeNanos-before.TimeNanos
	return added, nil
}

func snapshot(p *pprof.Profile) (*profile.Profile, error) {
	var buf bytes.Buffer
	if err := p.WriteTo(&buf, 0); err != nil {
		return nil, err
	}
	return profile.Parse(&buf)
}

func serveTrace(w http.ResponseWriter, r *http.Request) {
	d, ok := seconds(w, r)
	if !ok {
		return
	}
	setDownload(w, "trace")
	if err := trace.Start(w); err != nil {
		fail(w, http.StatusInternalServerError, "Could not enable tracing: "+err.Error())
		return
	}
	defer trace.Stop()
	sleep(r.Context(), d)
}

// serveSymbols names the functions at addresses that are joined by "+".
func serveSymbols(w http.ResponseWriter, r *http.Request) {
	addresses := r.URL.RawQuery
	if r.Method == http.MethodPost {
		body, _ := io.ReadAll(io.LimitReader(r.Body, 16<<20)) // what came is answered
		addresses = string(body)
	}
	setText(w)
	fmt.Fprintln(w, "num_symbols: 1") // pprof only tests it for 0
	for address := range strings.SplitSeq(addresses, "+") {
		pc, _ := strconv.ParseUint(address, 0, 64)
		if f := runtime.FuncForPC(uintptr(pc)); f != nil {
			fmt.Fprintf(w, "%#x %s\n", pc, f.Name())
		}
	}
}

// seconds reads that parameter, 1 by default. It answers a bad one itself.
func seconds(w http.ResponseWriter, r *http.Request) (d time.Duration, ok bool) {
	d, err := time.ParseDuration(cmp.Or(r.FormValue("seconds"), "1") + "s")
	if err != nil || d <= 0 {
		fail(w, http.StatusBadRequest, "seconds must be a number above 0")
		return 0, false
	}
	if server, ok := r.Context().Value(http.ServerContextKey).(*http.Server); ok && server.WriteTimeout > 0 {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(d + server.WriteTimeout)) // or the old one stands
	}
	return d, true
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

func setText(w http.ResponseWriter) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
}

func setDownload(w http.ResponseWriter, name string) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", "attachment; filename="+strconv.Quote(name))
}

// fail marks its text as one that "go tool pprof" should show.
func fail(w http.ResponseWriter, status int, text string) {
	w.Header().Del("Content-Disposition")
	w.Header().Set("X-Go-Pprof", "1")
	http.Error(w, text, status)
}
