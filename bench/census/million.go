package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/garbage"
)

const keepNodes, panelSize = 30 * 24 * time.Hour, 1000

var quiet = slog.New(slog.DiscardHandler)

func million(ctx context.Context, dir string, nodes int) error {
	st, err := store.Open(dir, slog.Default())
	if err != nil {
		return err
	}
	defer st.Close()
	c, err := st.OpenCensus(keepNodes, time.Now)
	if err != nil {
		return err
	}
	go garbage.Limit(ctx) // as a server does
	before, stopSampling := memoryMiB("VmRSS"), sampleMeanwhile(st)
	var misses []error
	for first, name := range []string{"storing a crawl", "storing the next, with 5% churn"} {
		crawl := crawlOf(time.Now(), first*nodes/20, nodes)
		start := time.Now()
		if err := storeCrawl(ctx, c, crawl); err != nil {
			stopSampling()
			return err
		}
		misses = append(misses, figure(name, time.Since(start).Seconds(), 30, "s"))
	}
	return errors.Join(append(misses,
		figure("more memory at the peak, the visits included", memoryMiB("VmHWM")-before, 200, "MiB"),
		figure("the slowest sample of the history meanwhile", stopSampling().Seconds(), 10, "s"),
		timeQueries(ctx, st, c, nodes),
	)...)
}

func crawlOf(at time.Time, firstNode, nodes int) *census.Crawl {
	crawl := &census.Crawl{Network: "gnutella", Time: at, Interval: time.Hour}
	for node := range nodes {
		crawl.Visits.Add(recordOf(firstNode + node))
	}
	crawl.Finish(true, &size.Size{Answering: nodes}, size.DefaultPortsPerIP)
	return crawl
}

// storeCrawl does what a server does.
func storeCrawl(ctx context.Context, c *store.Census, crawl *census.Crawl) error {
	return errors.Join(c.Record(ctx, crawl, panelSize), c.Forget())
}

// memoryMiB returns a figure of this process, or 0 where there is no /proc.
func memoryMiB(name string) (mib float64) {
	status, _ := os.ReadFile("/proc/self/status")
	_, text, _ := strings.Cut(string(status), name+":")
	_, _ = fmt.Sscan(text, &mib)
	return mib / 1024
}

// sampleMeanwhile records ten samples a second until stop, which returns the longest that one took.
func sampleMeanwhile(st *store.Store) (stop func() time.Duration) {
	longest := make(chan time.Duration)
	go func() {
		var slowest time.Duration
		for ticks := time.Tick(100 * time.Millisecond); ; {
			select {
			case due := <-ticks:
				st.Record(due, store.Values{"links": 1})
				slowest = max(slowest, time.Since(due))
			case longest <- slowest:
				return
			}
		}
	}()
	return func() time.Duration { return <-longest }
}

func timeQueries(ctx context.Context, st *store.Store, c *store.Census, nodes int) error {
	cfg := engine.DefaultConfig()
	cfg.Listen, cfg.Logger = "127.0.0.1:0", quiet
	e, err := engine.Start(cfg)
	if err != nil {
		return err
	}
	defer e.Close()
	networks := new(monitor.Networks)
	networks.Schedule("gnutella", "Gnutella", time.Hour)
	server, err := web.Start("127.0.0.1:0", web.Config{Engine: e, Networks: networks, Census: c, Store: st, Log: quiet})
	if err != nil {
		return err
	}
	defer server.Close()
	// The first request also opens the connection.
	misses := []error{timeGet(ctx, server, "healthz", 1000), timeGet(ctx, server, "api/v1/nodes/gnutella/"+addrOf(nodes/2).String(), 10)}
	for _, filter := range []string{
		"", "state=up&after=150.0.0.0:1", "state=down", "agent=ClientB", "agent=ClientC+1.194", "country=AB", "country=HA", "asn=1", "asn=29000",
		"state=up&agent=ClientB&country=AC", "agent=ClientH&country=ZZ", "search=telecom", "search=telecom+2999", "search=160.7.", "search=nothing",
	} {
		misses = append(misses, timeGet(ctx, server, "api/v1/nodes?"+filter, 200))
	}
	for _, page := range []string{"", "census", "api/v1/census", "metrics"} {
		misses = append(misses, timeGet(ctx, server, page, 1000))
	}
	return errors.Join(misses...)
}

// timeGet takes the slowest of three requests.
func timeGet(ctx context.Context, server *web.Server, path string, targetMillis float64) error {
	var slowest time.Duration
	for range 3 {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, server.URL()+path, nil)
		if err != nil {
			return err
		}
		start := time.Now()
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		body, err := io.ReadAll(response.Body)
		if err := errors.Join(err, response.Body.Close()); err != nil || response.StatusCode != http.StatusOK {
			return errors.Join(err, fmt.Errorf("/%s: %s: %s", path, response.Status, body))
		}
		slowest = max(slowest, time.Since(start))
	}
	return figure("/"+path, 1000*slowest.Seconds(), targetMillis, "ms")
}
