package daemon

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/testutil"
)

// seedTest is a web cache, and a server that has it as --seeds.
type seedTest struct {
	*testing.T
	clock *clockwork.FakeClock
	cfg   Config

	mu       sync.Mutex
	listed   string // empty while the cache is down
	requests []time.Time
	logs     bytes.Buffer
}

func newSeedTest(t *testing.T) *seedTest {
	s := &seedTest{T: t, clock: clockwork.NewFakeClock()}
	cache := httptest.NewServer(s)
	t.Cleanup(cache.Close)
	s.cfg = Config{
		Engine: engine.DefaultConfig(), Seeds: cache.URL, Schedule: Schedule{Every: new(time.Duration(0))},
		Data: None, HTTP: None, Clock: s.clock, Logger: slog.New(slog.NewTextHandler(s, nil)),
	}
	s.cfg.Engine.Listen, s.cfg.Engine.Loops, s.cfg.Engine.ExpireAfter = "127.0.0.1:0", 1, 24*time.Hour
	return s
}

func (s *seedTest) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = append(s.requests, s.clock.Now())
	if s.listed == "" {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	fmt.Fprintln(w, s.listed)
}

func (s *seedTest) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logs.Write(p)
}

func (s *seedTest) logged(text string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Count(s.logs.String(), text)
}

func (s *seedTest) list(addr string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listed = addr
}

func (s *seedTest) start() *Daemon {
	s.Helper()
	d, err := Start(s.Context(), s.cfg)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(d.Close)
	return d
}

// runUntil moves the clock in steps of 5 s.
func (s *seedTest) runUntil(what string, done func() bool) {
	s.Helper()
	testutil.Eventually(s, what, func() bool {
		s.clock.Advance(5 * time.Second)
		return done()
	})
}

func (s *seedTest) liveNode() netip.AddrPort {
	s.Helper()
	cfg := engine.DefaultConfig()
	cfg.Listen, cfg.Loops = "127.0.0.1:0", 1
	e, err := engine.Start(cfg)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(e.Close)
	return e.Addr()
}

func (s *seedTest) awaitLinks(d *Daemon, want int) {
	s.Helper()
	s.runUntil("the links", func() bool { return d.engine.Snapshot().Links.Outgoing == want })
}

func TestASourceThatIsDownIsFatalOnlyAlone(t *testing.T) {
	s := newSeedTest(t)
	if _, err := Start(t.Context(), s.cfg); err == nil || !strings.Contains(err.Error(), "503") {
		t.Fatalf("with nothing else: %v", err)
	}
	s.cfg.Engine.Peers = []string{s.liveNode().String()}
	for _, bad := range []string{"no-such-file", "ftp://127.0.0.1/", "uhc://127.0.0.1:port"} {
		cfg := s.cfg
		cfg.Seeds = bad
		if d, err := Start(t.Context(), cfg); err == nil {
			d.Close()
			t.Errorf("--seeds %s was taken for a source that is down", bad)
		}
	}

	d := s.start()
	s.runUntil("a second try", func() bool { return s.logged("--seeds is down") >= 2 })
	s.list(s.liveNode().String())
	s.awaitLinks(d, 2)
}

func TestSavedPeersStandInForASource(t *testing.T) {
	s := newSeedTest(t)
	s.cfg.Data = t.TempDir()
	s.list(s.liveNode().String())
	first, err := Start(t.Context(), s.cfg)
	if err != nil {
		t.Fatal(err)
	}
	s.awaitLinks(first, 1)
	first.Close()

	s.list("")
	s.awaitLinks(s.start(), 1)
	if s.logged("level=WARN msg=\"--seeds is down") == 0 {
		t.Error("no warning")
	}
}

func TestSavedPeersKeepToTheScopeOfASourceThatIsDown(t *testing.T) {
	s := newSeedTest(t)
	d := &Daemon{cfg: s.cfg, log: s.cfg.Logger, clock: s.clock} // with no engine, it can dial nothing
	if err := d.loadSeeds(t.Context()); err != nil {
		t.Fatal(err)
	}
	public := netip.MustParseAddrPort("192.0.2.1:6346")
	seeded := d.restorePeers(store.SavedPeers{Seeded: scope.Set(0).With(public.Addr()), Addrs: []netip.AddrPort{public}})
	if seeded.Allows(public) || len(d.restored) > 0 {
		t.Errorf("a cache on loopback led to %v", d.restored)
	}
}

func TestACacheIsAskedAgainWithinItsLimits(t *testing.T) {
	s := newSeedTest(t)
	gone := httptest.NewServer(http.NotFoundHandler()) // speaks no Gnutella
	defer gone.Close()
	s.list(gone.Listener.Addr().String())
	d := s.start()
	s.runUntil("three more requests", func() bool { return s.logged("read --seeds again") >= 3 })
	s.list(s.liveNode().String())
	s.awaitLinks(d, 1)

	s.mu.Lock()
	defer s.mu.Unlock()
	for i := 3; i < len(s.requests); i++ {
		if gap := s.requests[i].Sub(s.requests[i-3]); gap < 10*time.Minute {
			t.Errorf("four requests in %v", gap)
		}
	}
}
