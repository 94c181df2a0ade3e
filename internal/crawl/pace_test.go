package crawl

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// pacedNetwork is a network in which each node lists all others. It opens no socket.
type pacedNetwork struct {
	transport string
	nodes     []netip.AddrPort

	mu    sync.Mutex
	dials []time.Time
}

func (n *pacedNetwork) Visit(ctx context.Context, dial Dialer, to node.Node) (Result, error) {
	conn, err := dial(ctx, n.transport, to.Key)
	if err != nil {
		return Result{}, err
	}
	return Result{Peers: node.Keys(n.nodes)}, conn.Close()
}

func (n *pacedNetwork) dial(context.Context, string, netip.AddrPort) (net.Conn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.dials = append(n.dials, time.Now())
	conn, _ := net.Pipe()
	return conn, nil
}

func (n *pacedNetwork) crawl(t *testing.T, pacer *pace.Pacer) (report Report, records []record.Record) {
	t.Helper()
	report, err := New(Config{
		Protocol: n, Dial: n.dial, Pacer: pacer, Workers: 64, Logger: slog.New(slog.DiscardHandler),
		OnRecord: func(rec record.Record) { records = append(records, rec) },
	}, node.FromAddrs(n.nodes[0])).Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return report, records
}

func portsOfOneHost(count int) (ports []netip.AddrPort) {
	for port := range uint16(count) {
		ports = append(ports, netip.AddrPortFrom(netip.MustParseAddr("192.0.2.1"), 1+port))
	}
	return ports
}

func TestACrawlWaitsForNodesThatWereJustCrawled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &pacedNetwork{transport: "tcp", nodes: addrs("192.0.2.1:1 192.0.2.2:1 192.0.2.3:1")}
		pacer := pace.New(clockwork.NewRealClock(), nil)
		pacer.Take(n.nodes[1], pace.Handshake) // a link
		for range 2 {
			if r, _ := n.crawl(t, pacer); r.Reachable != 3 || r.Deferred != 0 || r.Size.Basis != size.Exact {
				t.Errorf("%+v", r.Summary)
			}
		}
		if len(n.dials) != 6 || !n.dials[2].Equal(n.dials[0]) || n.dials[3].Sub(n.dials[0]) != pace.CrawlEvery || !n.dials[5].Equal(n.dials[3]) {
			t.Errorf("dials at %v", n.dials)
		}
	})
}

func TestADeferredVisitIsToldAndNotHeldAgainstTheNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &pacedNetwork{transport: "tcp", nodes: portsOfOneHost(40)}
		r, records := n.crawl(t, pace.New(clockwork.NewRealClock(), nil))
		if r.Reachable != 10 || r.Deferred != 30 || r.Unreachable != 0 || len(records) != 10 || r.Seconds > pace.CrawlEvery.Seconds() {
			t.Errorf("%d records of %+v", len(records), r.Summary)
		}
		if r.Size.Basis == size.Exact || !slices.ContainsFunc(r.Size.Warnings, func(w size.Warning) bool { return w.Code == "deferred" }) {
			t.Errorf("the size does not say so: %+v", r.Size)
		}
	})
}

func TestAVisitDoesNotWaitOutALongBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &pacedNetwork{transport: "tcp", nodes: addrs("192.0.2.1:1 192.0.2.2:1")}
		pacer := pace.New(clockwork.NewRealClock(), nil)
		pacer.BackOff(n.nodes[1].Addr())
		time.Sleep(6 * time.Minute)
		pacer.BackOff(n.nodes[1].Addr())
		if r, _ := n.crawl(t, pacer); r.Reachable != 1 || r.Deferred != 1 || r.Seconds > 0 {
			t.Errorf("%+v", r.Summary)
		}
	})
}

func TestProtocolsOverUDPAreNotPaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &pacedNetwork{transport: "udp", nodes: portsOfOneHost(40)}
		if r, _ := n.crawl(t, pace.New(clockwork.NewRealClock(), nil)); r.Reachable != 40 || r.Seconds > 0 {
			t.Errorf("%+v", r.Summary)
		}
	})
}
