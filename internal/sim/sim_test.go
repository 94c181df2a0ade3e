package sim

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/horizond/horizond/internal/client"
	"github.com/horizond/horizond/internal/handshake"
	"github.com/horizond/horizond/internal/testenv"
	"github.com/horizond/horizond/internal/topology"
	"github.com/horizond/horizond/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// start runs a square a-b-d-c with a tail d-e, unless cfg has a graph.
func start(t *testing.T, cfg Config, protocol Protocol) *Network {
	if cfg.Graph == nil {
		cfg.Graph = must(topology.Read(strings.NewReader("a b\na c\nb d\nc d\nd e\n")))
	}
	network := must(Start(cfg, protocol))
	t.Cleanup(network.Close)
	return network
}

func dial(t *testing.T, network string, node Node) net.Conn {
	conn := must(net.Dial(network, node.Addr().String()))
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testenv.Patience))
	return conn
}

func TestEachAddressReachesItsNode(t *testing.T) {
	for _, portPerNode := range []bool{false, true} {
		cfg := Config{portPerNode: portPerNode}
		tcp := start(t, cfg, Protocol{TCP: func(n Node, conn net.Conn) { _, _ = io.WriteString(conn, n.Name()) }})
		udp := start(t, cfg, Protocol{UDP: func(n Node, packet []byte) [][]byte { return [][]byte{[]byte(n.Name() + string(packet))} }})
		for id, name := range "abcde" {
			if got := must(io.ReadAll(dial(t, "tcp", tcp.Node(topology.Node(id))))); string(got) != string(name) {
				t.Errorf("TCP: %c answered as %q", name, got)
			}
			conn, reply := dial(t, "udp", udp.Node(topology.Node(id))), make([]byte, 9)
			must(conn.Write([]byte("?")))
			if got := reply[:must(conn.Read(reply))]; string(got) != string(name)+"?" {
				t.Errorf("UDP: %c answered as %q", name, got)
			}
		}
	}
}

func TestAddressesMapBack(t *testing.T) {
	network := Network{dead: make([]atomic.Bool, 70_000)}
	for id := range topology.Node(70_001) {
		if node, found := network.nodeAt(0, ipOf(id)); node.ID != id || found != (id < 70_000) {
			t.Fatalf("%v leads to %d, %v", ipOf(id), node.ID, found)
		}
	}
	if _, found := network.nodeAt(0, localhost); found || ipOf(MaxNodes-1).String() != "127.254.255.254" {
		t.Errorf("127.0.0.1 is a node: %v; the last is %v", found, ipOf(MaxNodes-1))
	}
}

func TestShares(t *testing.T) {
	if !SharesSocket {
		t.Skip("needs more addresses than this system's loopback has")
	}
	network := start(t, Config{Graph: topology.HeavyTailed(10_000, 1), Dead: 0.3, Busy: 0.1}, Gnutella(0))
	counts := map[[2]bool]int{}
	for id := range topology.Node(network.Len()) {
		counts[[2]bool{network.Node(id).Dead(), network.Node(id).Busy()}]++
	}
	dead, busy := counts[[2]bool{true, false}], counts[[2]bool{false, true}]
	if len(counts) != 3 || dead < 2850 || dead > 3150 || busy < 900 || busy > 1100 {
		t.Errorf("by dead and busy: %v", counts)
	}
}

func TestLatencyDelaysEachAnswerOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer ours.Close()
		go func() { _, _ = io.WriteString(theirs, "?") }()
		go func() { _, _ = io.Copy(io.Discard, theirs) }()
		conn := &slowConn{Conn: ours, net: &Network{cfg: Config{Latency: time.Second}, closed: t.Context()}}
		begin := time.Now()
		must(conn.Write([]byte("hello")))
		must(conn.Read(make([]byte, 1)))
		must(conn.Write([]byte("an answer")))
		must(conn.Write([]byte("in two parts")))
		if took := time.Since(begin); took != 2*time.Second {
			t.Errorf("took %v on the fake clock", took)
		}
	})
}

func open(t *testing.T, node Node, o handshake.Options) (*client.Conn, error) {
	return client.Open(t.Context(), dial(t, "tcp", node), o)
}

func receive(link *client.Conn, kind wire.Type) wire.Frame {
	for {
		if f := must(link.Receive()); f.Type() == kind {
			return f
		}
	}
}

func TestAClassicNodeAnswersFromItsView(t *testing.T) {
	network := start(t, Config{}, Gnutella(0))
	network.Node(1).Kill()
	link := must(open(t, network.Node(0), handshake.Options{}))
	receive(link, wire.TypeVendor)
	guid := wire.NewGUID()
	_ = link.Send(wire.AppendUltraPing(wire.AppendHorizonPing(wire.AppendPing(nil, guid, 3, nil), guid, 3), guid, wire.UltraPing{Max: 9, MinHops: 3}))

	var rows []wire.HorizonRow
	for hop, id := range []topology.Node{0, 2, 3} {
		f := must(link.Receive())
		pong := must(wire.ParsePong(f.Payload()))
		if f.Type() != wire.TypePong || int(f.Hops()) != hop || pong.Addr != network.Node(id).Addr() {
			t.Fatalf("pong %d is %x", hop, f)
		}
		vendor, _ := pong.GGEP.Find("VC")
		rows = append(rows, wire.HorizonRow{Sharing: min(pong.Files, 1), BearShare: uint32(strings.Count(string(vendor.Raw), "BEAR"))})
	}
	if got, want := must(link.Receive()), wire.AppendHorizonPong(nil, guid, wire.NewHorizonPong(rows), 3); !slices.Equal(got, want) {
		t.Errorf("got the Horizon Pong %x, but the pongs make %x", got, want)
	}
	_, body, _ := wire.ParseVendor(must(link.Receive()))
	if peers := must(wire.ParseUltraPong(body)); peers.Len() != 1 || peers.Item(0).Addr != network.Node(4).Addr() || peers.Item(0).Hops != 3 {
		t.Errorf("got the Ultra Pong %x", body)
	}
}

func TestAModernNode(t *testing.T) {
	network := start(t, Config{}, Gnutella(1))
	_, err := open(t, network.Node(0), handshake.Options{})
	refusal, _ := errors.AsType[*handshake.Refusal](err)
	if refusal == nil || !strings.Contains(refusal.Line, "403") || len(handshake.Alternatives(&refusal.Handshake)) != 2 {
		t.Fatalf("a link without deflate: %v", err)
	}

	link := must(open(t, network.Node(0), handshake.Options{Deflate: true, HSEP: true}))
	_, body, _ := wire.ParseVendor(must(link.Receive()))
	if !link.Inflate || must(wire.ParseSupported(body)).Has(wire.VendorHorizonPing) {
		t.Errorf("inflate %v, supports %x", link.Inflate, body)
	}
	receive(link, typeQuery)
	var nodes []uint64
	for _, triple := range must(wire.ParseHSEP(receive(link, wire.TypeHSEP).Payload(), false)) {
		nodes = append(nodes, triple.Nodes)
	}
	if fmt.Sprint(nodes) != "[1 3 4 5 5 5 5]" {
		t.Errorf("HSEP counts %v", nodes)
	}
	_ = link.Send(wire.AppendPing(wire.AppendHorizonPing(nil, wire.NewGUID(), 7), wire.NewGUID(), 7, nil))
	for pongs := 0; pongs < 5; {
		if f := must(link.Receive()); f.Type() == wire.TypePong {
			pongs++
		} else if f.Type() != typeQuery {
			t.Fatalf("got %x", f)
		}
	}
}

func TestBusyKilledAndRevived(t *testing.T) {
	network := start(t, Config{Busy: 1}, Gnutella(0))
	if _, err := open(t, network.Node(1), handshake.Options{}); err == nil || !strings.Contains(err.Error(), "503") {
		t.Errorf("a busy node: %v", err)
	}
	first := network.Node(0)
	link := must(open(t, first, handshake.Options{}))
	receive(link, wire.TypeVendor)
	first.Kill()
	if _, err := link.Receive(); err == nil {
		t.Error("a link outlived its node")
	}
	if _, err := client.Dial(t.Context(), first.Addr().String(), handshake.Options{}); err == nil {
		t.Error("a dead node answered")
	}
	first.Revive()
	must(open(t, first, handshake.Options{}))
}
