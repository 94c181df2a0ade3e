package gnutella

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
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
func start(t *testing.T, cfg sim.Config, protocol sim.Protocol) *sim.Simulation {
	if cfg.Graph == nil {
		cfg.Graph = must(topology.Read(strings.NewReader("a b\na c\nb d\nc d\nd e\n")))
	}
	network := must(sim.Start(cfg, protocol))
	t.Cleanup(network.Close)
	return network
}

func dial(t *testing.T, network string, node sim.Node) net.Conn {
	conn := must(net.Dial(network, node.Addr().String()))
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testutil.Patience))
	return conn
}

func open(t *testing.T, node sim.Node, o handshake.Options) (*client.Conn, error) {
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
	network := start(t, sim.Config{}, Simulator(0))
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
	network := start(t, sim.Config{}, Simulator(1))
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
	network := start(t, sim.Config{Busy: 1}, Simulator(0))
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
