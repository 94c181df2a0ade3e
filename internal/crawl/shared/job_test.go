package shared

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func nodeAddr(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 1, byte(n >> 8), byte(n)}), 6346)
}

var public = netip.MustParseAddrPort("192.0.2.1:6346")

// tree is a network without sockets, in which node n names 8n+1 to 8n+8. The
// root names a public address too.
type tree struct {
	size   int
	before func(ctx context.Context, n int)

	mu     sync.Mutex
	visits map[netip.AddrPort]int
}

func newTree(size int) *tree {
	return &tree{size: size, before: func(context.Context, int) {}, visits: map[netip.AddrPort]int{}}
}

func (tr *tree) Visit(ctx context.Context, _ crawl.Dialer, to node.Node) (res crawl.Result, _ error) {
	addr := to.Key.Addr
	tr.mu.Lock()
	tr.visits[addr]++
	tr.mu.Unlock()
	n := int(addr.Addr().As4()[2])<<8 | int(addr.Addr().As4()[3])
	tr.before(ctx, n)
	for child := 8*n + 1; child <= 8*n+8 && child < tr.size; child++ {
		res.Peers = append(res.Peers, node.At(nodeAddr(child)))
	}
	if n == 0 {
		res.Peers = append(res.Peers, node.At(public))
	}
	return res, nil
}

func (tr *tree) expectEachVisitedOnce(t *testing.T) {
	t.Helper()
	for addr, visits := range tr.visits {
		if visits != 1 || addr == public {
			t.Errorf("%d visits to %v", visits, addr)
		}
	}
}

func (tr *tree) config() Config {
	return Config{
		Name: "test", Seeds: node.FromAddrs(nodeAddr(0)), Lease: 4 * time.Second, Keep: time.Hour,
		Crawl: crawl.Config{Name: "tree", Protocol: tr, Workers: 16, Timeout: time.Hour, Logger: slog.New(slog.DiscardHandler)},
	}
}

func join(t *testing.T, s *natstest.Server, cfg Config) (*Job, error) {
	t.Helper()
	conn, err := nats.Connect(s.URL, nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return Join(t.Context(), conn, cfg)
}

// work starts a worker. The result waits for its report.
func work(ctx context.Context, t *testing.T, s *natstest.Server, cfg Config) (*Job, func() crawl.Report) {
	t.Helper()
	job, err := join(t, s, cfg)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(ctx, testutil.Patience)
	result := sync.OnceValue(func() crawl.Report {
		defer cancel()
		report, err := job.Run(ctx)
		if err != nil {
			t.Error(err)
		}
		return report
	})
	go result()
	return job, result
}

func expectWhole(t *testing.T, size int, results ...func() crawl.Report) {
	t.Helper()
	first := results[0]()
	if !first.Complete || first.Reachable != size || first.Discovered != size+1 || first.Edges != size {
		t.Errorf("for %d nodes: %+v", size, first)
	}
	for _, result := range results[1:] {
		if other := result(); !reflect.DeepEqual(other, first) {
			t.Errorf("one worker has %+v, another %+v", first, other)
		}
	}
}

func TestLateWorkersShareTheJobAndItsResult(t *testing.T) {
	t.Parallel()
	s, network, joined := natstest.Start(t), newTree(3000), make(chan struct{})
	network.before = func(_ context.Context, n int) {
		if n >= 500 {
			<-joined
		}
	}
	cfg := network.config()
	job, first := work(t.Context(), t, s, cfg)
	testutil.Eventually(t, "a start", func() bool { return job.Progress().Visited > 50 })
	cfg.Seeds = nil
	_, second := work(t.Context(), t, s, cfg)
	close(joined)
	expectWhole(t, 3000, first, second)
	_, afterTheEnd := work(t.Context(), t, s, network.config())
	stored := afterTheEnd().Size
	last := len(stored.Warnings) - 1
	if last < 0 || stored.Warnings[last].Code != storedResult {
		t.Fatalf("an old result has the warnings %v", stored.Warnings)
	}
	stored.Warnings = stored.Warnings[:last]
	expectWhole(t, 3000, first, afterTheEnd)
	network.expectEachVisitedOnce(t)
}

func TestAnOutageLongerThanTheLeaseRepeatsNoVisit(t *testing.T) {
	t.Parallel()
	s, network, over := natstest.Start(t), newTree(100), make(chan struct{})
	var stuck atomic.Bool
	network.before = func(_ context.Context, n int) {
		if n == 1 {
			stuck.Store(true)
			<-over
		}
	}
	cfg := network.config()
	_, first := work(t.Context(), t, s, cfg)
	_, second := work(t.Context(), t, s, cfg)
	_, third := work(t.Context(), t, s, cfg)
	testutil.Eventually(t, "a slow visit", stuck.Load)
	s.Stop()
	time.Sleep(cfg.Lease) // the server's timers cannot be faked
	s.Restart()
	time.Sleep(cfg.Lease)
	close(over)
	expectWhole(t, 100, first, second, third)
	network.expectEachVisitedOnce(t)
}

func TestAStoppedJobCarriesOn(t *testing.T) {
	t.Parallel()
	s, network := natstest.Start(t), newTree(300)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	network.before = func(_ context.Context, n int) {
		if n == 100 {
			stop()
		}
	}
	_, stopped := work(ctx, t, s, network.config())
	if report := stopped(); report.Complete || report.Reachable == 0 {
		t.Errorf("when stopped: %+v", report)
	}
	_, resumed := work(t.Context(), t, s, network.config())
	expectWhole(t, 300, resumed)
	if network.visits[nodeAddr(0)] != 1 {
		t.Error("the crawl started anew")
	}
}

func TestAFinishedJobExpires(t *testing.T) {
	t.Parallel()
	s, network := natstest.Start(t), newTree(20)
	cfg := network.config()
	cfg.Keep = time.Second
	old, result := work(t.Context(), t, s, cfg)
	expectWhole(t, 20, result)
	testutil.Eventually(t, "an empty log", func() bool {
		info, err := old.log.info(t.Context())
		return err == nil && info.State.Msgs == 0
	})
	time.Sleep(cfg.Keep)
	_, result = work(t.Context(), t, s, cfg)
	expectWhole(t, 20, result)
	if network.visits[nodeAddr(0)] != 2 {
		t.Error("the name was not free for a new crawl")
	}
	if _, err := old.log.info(t.Context()); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("the old log: %v", err)
	}
}

func TestJoinRefusesAnotherSpec(t *testing.T) {
	t.Parallel()
	s, network := natstest.Start(t), newTree(1)
	job, err := join(t, s, network.config())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := job.bucket.PutString(t.Context(), "future", `{"format":3,"id":[]}`); err != nil {
		t.Fatal(err)
	}
	for want, change := range map[string]func(*Config){
		"--network":   func(c *Config) { c.Crawl.Name = "other" },
		"scopes":      func(c *Config) { c.Seeds = node.FromAddrs(public) },
		"--exclude":   func(c *Config) { c.Crawl.Exclude = scope.Prefixes{netip.MustParsePrefix("127.9.0.0/16")} },
		"no such job": func(c *Config) { c.Name, c.Seeds, c.Lease = "typo", nil, MinLease },
		"format 3":    func(c *Config) { c.Name = "future" },
	} {
		cfg := network.config()
		change(&cfg)
		if _, err := join(t, s, cfg); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("no %q in: %v", want, err)
		}
	}
	plain := natstest.Start(t, func(o *server.Options) { o.JetStream = false })
	if _, err := join(t, plain, network.config()); !strings.Contains(fmt.Sprint(err), "-js") {
		t.Errorf("without JetStream: %v", err)
	}
}

func TestADamagedJobEndsWithAnError(t *testing.T) {
	t.Parallel()
	for want, damage := range map[string]func(*Job) error{
		"are gone": func(j *Job) error { return j.log.js.DeleteStream(t.Context(), j.spec.logStream()) },
		"was lost": func(j *Job) error {
			stream, err := j.log.js.Stream(t.Context(), j.spec.logStream())
			return errors.Join(err, j.seed(t.Context()), stream.Purge(t.Context()))
		},
		"entry 1": func(j *Job) error {
			_, err := j.log.js.Publish(t.Context(), j.spec.logSubject(), []byte("junk"))
			return err
		},
	} {
		job, err := join(t, natstest.Start(t), newTree(1).config())
		if err != nil || damage(job) != nil {
			t.Fatal(want, err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), testutil.Patience)
		if _, err := job.Run(ctx); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("no %q in: %v", want, err)
		}
		cancel()
	}
}
