package kademlia

import (
	"context"
	"log/slog"
	"net/netip"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
)

// testNetwork is a Kademlia in memory whose nodes have names, as libp2p's do. It is its own [crawl.Session].
type testNetwork struct {
	sim    *sim.Simulation
	space  *Space
	tables *Tables
	cfg    crawl.Config
	pace   *rate.Limiter

	// These may be replaced before a crawl.
	addr    func(sim.Node) netip.AddrPort
	latency func(sim.Node) time.Duration
	// loses reports whether the path loses a request or a reply, and may give an error that comes in place of a timeout.
	loses func(sim.Node) (bool, error)
	onAsk func(Query)
	// running is the crawl under way.
	running *crawl.Crawl
}

func newTestNetwork(t *testing.T, cfg sim.Config, bucketSize int) *testNetwork {
	t.Helper()
	return &testNetwork{
		sim: simulation(t, cfg), space: NewSpace(bucketSize, hashed), tables: NewTables(cfg.Nodes, cfg.Seed, bucketSize, keyedPoint),
		addr: sim.Node.Addr,
		latency: func(n sim.Node) time.Duration {
			return time.Duration(float64(400*time.Millisecond) * n.Chance("latency"))
		},
		loses: func(sim.Node) (bool, error) { return false, nil },
		onAsk: func(Query) {},
	}
}

func (w *testNetwork) contact(n sim.Node) Contact {
	return Contact{node.Node{Key: node.Named("n" + strconv.Itoa(int(n.ID))), Addrs: []netip.AddrPort{w.addr(n)}}, w.tables.Point(n)}
}

func (w *testNetwork) node(n node.Node) sim.Node {
	id, _ := strconv.Atoi(n.Key.Name[1:])
	return w.sim.Node(topology.Node(id))
}

func (w *testNetwork) ask(ctx context.Context, q Query) (Reply, error) {
	if len(q.To.Addrs) == 0 {
		return Reply{}, crawl.Untried
	}
	if err := w.pace.Wait(ctx); err != nil || !q.MaySend() {
		return Reply{}, context.Canceled
	}
	n := w.node(q.To)
	w.onAsk(q)
	if err := w.travel(ctx, n); err != nil {
		return Reply{}, err
	}
	reply := Reply{Point: w.tables.Point(n), Result: crawl.Result{Addr: q.To.Addrs[0]}}
	for _, other := range w.tables.Closest(n, hashed(q.Target.Nonce)) {
		reply.Nodes = append(reply.Nodes, w.contact(other))
	}
	return reply, nil
}

// travel takes as long as a request and its reply do.
func (w *testNetwork) travel(ctx context.Context, n sim.Node) error {
	ctx, cancel := context.WithTimeout(ctx, w.cfg.Timeout)
	defer cancel()
	lost, err := w.loses(n)
	if err != nil {
		return err
	}
	if !lost && !n.Dead() && w.sim.Admit() {
		select {
		case <-time.After(w.latency(n)):
		case <-ctx.Done():
		}
		w.sim.Release()
		if lost, _ = w.loses(n); !lost {
			return ctx.Err()
		}
	}
	<-ctx.Done()
	return ctx.Err()
}

func chainOf(n sim.Node) string {
	if n.Chance("chain") < 0.2 {
		return "small"
	}
	return "large"
}

func (w *testNetwork) Sample(ctx context.Context, plan crawl.Plan) crawl.Sample {
	describe := func(_ context.Context, n node.Node, res *crawl.Result) { res.Chain = chainOf(w.node(n)) }
	return Sampler{Space: w.space, Config: w.cfg, Ask: w.ask, Describe: describe, VisitCost: 8}.Sample(ctx, plan)
}

func (w *testNetwork) Visit(ctx context.Context, n node.Node) (res crawl.Result, err error) {
	table, err := w.space.ReadTable(w.tables.Point(w.node(n)), func(target Target) ([]Contact, error) {
		res.Queries++
		reply, err := w.ask(ctx, Query{To: n, Target: target, MaySend: func() bool { return true }})
		return reply.Nodes, err
	})
	res.Peers, res.Nodes = Keys(table), Nodes(table)
	return res, err
}

func (*testNetwork) Close() {}

// crawl runs on a fake clock.
func (w *testNetwork) crawl(t *testing.T, cfg crawl.Config) (report crawl.Report) {
	t.Helper()
	cfg.Logger, cfg.Protocol = slog.New(slog.DiscardHandler), Protocol{crawl.OpenFunc(func(cfg crawl.Config) crawl.Session {
		w.cfg, w.pace = cfg, rate.NewLimiter(rate.Inf, 1)
		if cfg.Rate > 0 {
			w.pace.SetLimit(rate.Limit(cfg.Rate))
		}
		return w
	})}
	synctest.Test(t, func(t *testing.T) {
		var err error
		w.running = crawl.New(cfg, []node.Node{w.contact(w.sim.Node(0)).Node})
		if report, err = w.running.Run(t.Context()); err != nil {
			t.Fatal(err)
		}
	})
	return report
}

// checkNear allows twice the interval's half-width, which one run in 10,000 passes.
func checkNear(t *testing.T, s *size.Size, truth int) {
	t.Helper()
	if s == nil || s.Basis != size.Estimate || max(s.Nodes-truth, truth-s.Nodes) > *s.High-s.Low || s.Precision() > 0.25 {
		t.Fatalf("got %+v for %d nodes", s, truth)
	}
}
