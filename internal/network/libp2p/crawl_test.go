package libp2p

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
)

const testProtocol = "/test/kad"

// world is a network without sockets, whose peers are numbered.
type world struct {
	servers map[string]func(net.Conn) // by ip:port
	hosts   map[string]string         // DNS names, and their one IP address

	mu              sync.Mutex
	dialled, looked []string
}

func newWorld() *world {
	return &world{servers: map[string]func(net.Conn){}, hosts: map[string]string{}}
}

func idOf(number uint32) peer.ID {
	_, id := simKey(0, number)
	return id
}

// entry returns a peer as a reply names it.
func entry(number uint32, addrs ...string) []byte {
	fields := p2p.AppendField(nil, fieldPeerID, idOf(number))
	for _, addr := range addrs {
		fields = p2p.AppendField(fields, fieldPeerAddr, multiaddr.StringCast(addr).Bytes())
	}
	return p2p.AppendField(nil, fieldCloserPeers, fields)
}

// replies answers so many requests on each stream with the same entries.
func replies(count int, entries ...[]byte) p2p.Handler {
	return func(s *p2p.Stream) {
		for range count {
			if _, err := s.Read(); err != nil || s.Write(append([]byte(findNodeType), slices.Concat(entries...)...)) != nil {
				return
			}
		}
	}
}

func server(number uint32, handler p2p.Handler) p2p.Server {
	key, _ := simKey(0, number)
	return p2p.Server{Key: key, Identity: p2p.Identity{Agent: "test"}, Handlers: map[string]p2p.Handler{testProtocol: handler}}
}

func (w *world) add(addr string, number uint32, entries ...[]byte) {
	w.servers[addr] = server(number, replies(100, entries...)).Serve
}

func (w *world) dial(_ context.Context, network string, addr netip.AddrPort) (net.Conn, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.dialled = append(w.dialled, addr.String())
	serve := w.servers[addr.String()]
	if serve == nil || network != "tcp" {
		return nil, &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}
	}
	ours, theirs := net.Pipe()
	go func() { defer theirs.Close(); serve(theirs) }()
	return ours, nil
}

func (w *world) lookupIP(_ context.Context, _, name string) ([]netip.Addr, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.looked = append(w.looked, name)
	if ip, err := netip.ParseAddr(w.hosts[name]); err == nil {
		return []netip.Addr{ip}, nil
	}
	return nil, &net.DNSError{Name: name, IsNotFound: name != "unanswered.example"}
}

// crawl starts from peer 0 at the given IP address, and returns the records by number.
func (w *world) crawl(t *testing.T, seedIP string, cfg crawl.Config) (crawl.Report, map[uint32]record.Record) {
	t.Helper()
	seeds, err := resolver{}.parseSeed(t.Context(), fmt.Sprintf("/ip4/%s/tcp/1/p2p/%s", seedIP, idOf(0)))
	if err != nil {
		t.Fatal(err)
	}
	numbers, records := map[string]uint32{}, map[uint32]record.Record{}
	for number := range uint32(50) {
		numbers[idOf(number).String()] = number
	}
	cfg.Protocol = kademlia.Protocol{Opener: crawl.OpenFunc(func(cfg crawl.Config) crawl.Session {
		s := newSession(cfg, []string{"/newer/kad", testProtocol})
		s.resolver = resolver{lookupIP: w.lookupIP}
		return s
	})}
	cfg.Dial, cfg.Timeout, cfg.Rate, cfg.Logger = w.dial, time.Minute, 1e6, slog.New(slog.DiscardHandler)
	cfg.OnRecord = func(rec record.Record) { records[numbers[rec.ID]] = rec }
	report, err := crawl.New(cfg, seeds).Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	slices.Sort(w.dialled)
	slices.Sort(w.looked)
	return report, records
}

func TestEveryAddressKeepsToTheRules(t *testing.T) {
	w := newWorld()
	w.hosts = map[string]string{"public.example": "192.0.2.3", "private.example": "10.0.0.4", "excluded.example": "198.51.100.5", "spare.example": "192.0.2.2"}
	w.add("192.0.2.1:1", 0,
		entry(1, "/ip4/10.0.0.2/tcp/1", "/ip4/127.0.0.2/udp/1/quic-v1", "/ip4/198.51.100.2/tcp/1", "/ip4/192.0.2.2/tcp/1", "/dns/spare.example/tcp/1"),
		entry(2, "/ip4/192.168.0.3/tcp/1", "/ip4/192.0.2.99/tcp/1", "/dns4/public.example/tcp/1"),
		entry(3, "/dns4/private.example/tcp/1", "/dns4/excluded.example/tcp/1"),
		entry(4, "/ip4/192.0.2.6/tcp/1/p2p/"+idOf(0).String()+"/p2p-circuit", "/ip4/192.0.2.6/udp/1/webrtc-direct"),
		entry(5, "/dns4/unanswered.example/tcp/1"),
		entry(6, "/dns4/gone.example/tcp/1"))
	w.add("192.0.2.2:1", 1)
	w.add("192.0.2.3:1", 2)
	report, records := w.crawl(t, "192.0.2.1", crawl.Config{Exclude: scope.Prefixes{netip.MustParsePrefix("198.51.100.0/24")}})

	if want := []string{"192.0.2.1:1", "192.0.2.2:1", "192.0.2.3:1", "192.0.2.99:1"}; !slices.Equal(slices.Compact(w.dialled), want) { // one is also the control
		t.Errorf("dialled %v, want %v", w.dialled, want)
	}
	if report.Reachable != 3 || report.Untried != 3 || records[6].Error != "refused" || records[2].Addr.String() != "192.0.2.3:1" ||
		slices.Contains(w.looked, "spare.example") {
		t.Errorf("%+v after looking up %v", report.Summary, w.looked)
	}
}

func TestCrawlOnLoopbackAsksNoNameServer(t *testing.T) {
	w := newWorld()
	w.hosts = map[string]string{"localhost": "127.0.0.3"}
	w.add("127.0.0.1:1", 0, entry(1, "/dns4/public.example/tcp/1"), entry(2, "/dns4/localhost/tcp/1"), entry(3, "/ip4/192.0.2.1/tcp/1"))
	w.add("127.0.0.3:1", 2)
	report, _ := w.crawl(t, "127.0.0.1", crawl.Config{})
	if report.Reachable != 2 || !slices.Equal(w.looked, []string{"localhost"}) || len(w.dialled) != 2 {
		t.Errorf("%+v after looking up %v and dialling %v", report.Summary, w.looked, w.dialled)
	}
}

func TestOddPeers(t *testing.T) {
	t.Parallel()
	w := newWorld()
	var named [][]byte
	for number := range uint32(7) {
		named = append(named, entry(number, fmt.Sprintf("/ip4/127.0.0.%d/tcp/1", number+1)))
	}
	w.add("127.0.0.1:1", 0, named...)
	// Peer 1 fails from its second request on.
	var asked, dials atomic.Int32
	w.servers["127.0.0.2:1"] = server(1, func(s *p2p.Stream) {
		if asked.Add(1) == 1 {
			replies(1, named[2], named[3])(s)
		}
	}).Serve
	// Peer 2 wants a stream for each request.
	w.servers["127.0.0.3:1"] = server(2, replies(1, named[0])).Serve
	// Peer 3 is full, and peer 4 only at first.
	full := server(3, nil)
	full.Full = true
	w.servers["127.0.0.4:1"] = full.Serve
	w.servers["127.0.0.5:1"] = func(conn net.Conn) {
		if dials.Add(1) > 1 {
			server(4, replies(100)).Serve(conn)
		}
	}
	// Peer 5 is a DHT client, and peer 6 has left its address to another.
	client := server(5, nil)
	client.Handlers = nil
	w.servers["127.0.0.6:1"] = client.Serve
	w.add("127.0.0.7:1", 49)

	_, records := w.crawl(t, "127.0.0.1", crawl.Config{})
	got := map[uint32]string{}
	for number, rec := range records {
		got[number] = fmt.Sprint(rec.Status, rec.Error, " ", len(rec.Peers), rec.Tags)
	}
	want := map[uint32]string{
		0: "ok 6 []", 1: "ok 2 [partial]", 2: "ok 1 []", 3: "busy 0 []", 4: "ok 0 [retried last_try]",
		5: "unreachableother_network 0 []", 6: "unreachablewrong_peer 0 []",
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestStaleIDsDoNotUseUpANodesConnections(t *testing.T) {
	t.Parallel()
	w := newWorld()
	var named [][]byte
	for number := range uint32(9) {
		named = append(named, entry(number+1, "/ip4/127.0.0.2/tcp/1"))
	}
	w.add("127.0.0.1:1", 0, named...)
	w.add("127.0.0.2:1", 9)
	report, _ := w.crawl(t, "127.0.0.1", crawl.Config{Workers: 1})
	if report.Reachable != 2 || report.Errors["wrong_peer"] != 8 || len(w.dialled) > 3 {
		t.Errorf("%+v after %d dials", report.Summary, len(w.dialled))
	}
}

func TestManyIDsOnOneAddressAreCrowded(t *testing.T) {
	t.Parallel()
	w := newWorld()
	var named [][]byte
	for number := range uint32(6) {
		named = append(named, entry(number+1, fmt.Sprintf("/ip4/127.0.0.2/tcp/%d", number+1)))
	}
	w.add("127.0.0.1:1", 0, named...)
	for number := range uint32(6) {
		w.add(fmt.Sprintf("127.0.0.2:%d", number+1), number+1, named...)
	}
	report, _ := w.crawl(t, "127.0.0.1", crawl.Config{PortsPerIP: 2})
	isCrowded := func(w size.Warning) bool { return w.Code == "crowded_ip" }
	if report.Reachable != 7 || report.Size.Nodes != 3 || !slices.ContainsFunc(report.Size.Warnings, isCrowded) {
		t.Errorf("%d answered: %+v", report.Reachable, report.Size)
	}
}

func TestSampleOfASimulation(t *testing.T) {
	t.Parallel()
	if !sim.SharesSocket {
		t.Skip("the network has too many nodes for a socket each")
	}
	simulation, err := Network.Simulate(sim.Config{Nodes: 3000, Dead: 0.3, Seed: 1}, network.SimOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer simulation.Close()
	var open atomic.Int32
	dial := func(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr.String())
		if err != nil {
			return nil, err
		}
		open.Add(1)
		return closeNoted{conn, sync.OnceFunc(func() { open.Add(-1) })}, nil
	}
	const budget = 600
	cfg := crawl.Config{Protocol: Network.Crawler, Budget: budget, Timeout: time.Minute, Workers: 16, Dial: dial, RandomSeed: 1}
	report, err := crawl.New(cfg, Network.SeedsOf(simulation.Node(0))).Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	truth, s := simulation.Truth().Nodes(), report.Size
	if s.High == nil || s.Basis == size.Exact || s.Nodes < truth*6/10 || s.Nodes > truth*15/10 || s.Contacts > budget || len(report.Agents) == 0 {
		t.Errorf("the truth is %d: %+v", truth, s)
	}
	if open.Load() != 0 {
		t.Errorf("%d connections were left open", open.Load())
	}
}

type closeNoted struct {
	net.Conn
	note func()
}

func (c closeNoted) Close() error {
	c.note()
	return c.Conn.Close()
}
