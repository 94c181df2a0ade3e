package sim

import (
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// start runs a square a-b-d-c with a tail d-e, unless cfg has a graph.
func start(t *testing.T, cfg Config, protocol Protocol) *Simulation {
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
	_ = conn.SetDeadline(time.Now().Add(testutil.Patience))
	return conn
}

func TestEachAddressReachesItsNode(t *testing.T) {
	for _, portPerNode := range []bool{false, true} {
		cfg := Config{portPerNode: portPerNode}
		tcp := start(t, cfg, Protocol{TCP: func(n Node, conn net.Conn) { _, _ = io.WriteString(conn, n.Name()) }})
		udp := start(t, cfg, Protocol{UDP: func(n Node, _ netip.AddrPort, packet []byte) [][]byte {
			return [][]byte{[]byte(n.Name() + string(packet))}
		}})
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
	network := must(New(Config{Nodes: 70_000}))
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
	network := start(t, Config{Graph: topology.HeavyTailed(10_000, 1), Dead: 0.3, Busy: 0.1}, Protocol{TCP: func(Node, net.Conn) {}})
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
		conn := &slowConn{Conn: ours, node: must(New(Config{Nodes: 1, Latency: time.Second})).Node(0)}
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
