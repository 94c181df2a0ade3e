package gnutella

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
)

// script plays a node, after the crawler's request has been read.
type script func(conn net.Conn, in *bufio.Reader)

func readStep(in *bufio.Reader) (step string) {
	for !strings.HasSuffix(step, "\r\n\r\n") {
		line, err := in.ReadString('\n')
		step += line
		if err != nil {
			break
		}
	}
	return step
}

func (s script) play(t *testing.T, conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReader(conn)
	if request := readStep(in); !strings.HasPrefix(request, "GNUTELLA CONNECT/0.6\r\n") || !strings.Contains(request, "\r\nCrawler: 0.1\r\n") {
		t.Errorf("got the request %q", request)
	}
	s(conn, in)
}

func says(reply string) script {
	return func(conn net.Conn, _ *bufio.Reader) { _, _ = io.WriteString(conn, reply) }
}

// repeats says start, and then more until the crawler hangs up.
func repeats(start, more string, pause time.Duration) script {
	return func(conn net.Conn, in *bufio.Reader) {
		go func() { _, _ = io.Copy(io.Discard, in) }()
		for _, err := io.WriteString(conn, start); err == nil; _, err = io.WriteString(conn, more) {
			time.Sleep(pause)
		}
	}
}

func visit(t *testing.T, cfg crawl.Config, addr netip.AddrPort) record.Record {
	cfg.Protocol = Crawler{}
	rec, _ := crawl.NewVisitor(cfg).Visit(t.Context(), node.Node{Key: node.At(addr)})
	return rec
}

// visitPiped runs on a fake clock.
func visitPiped(t *testing.T, s script) (rec record.Record, took time.Duration) {
	return visitPipedWithUDP(t, s, nil)
}

// visitPipedWithUDP has udp play the node's UDP port, which is closed if it is nil.
func visitPipedWithUDP(t *testing.T, s script, udp func(net.Conn)) (rec record.Record, took time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		rec = visit(t, crawl.Config{Dial: func(_ context.Context, network string, _ netip.AddrPort) (net.Conn, error) {
			ours, theirs := net.Pipe()
			switch {
			case network == "tcp":
				go s.play(t, theirs)
			case udp != nil:
				go udp(theirs)
			default:
				_ = theirs.Close()
			}
			return ours, nil
		}}, netip.MustParseAddrPort("127.0.0.1:1"))
		took = time.Since(start)
		time.Sleep(time.Minute) // for the script to end
	})
	return rec, took
}

func outcome(rec record.Record) string {
	return fmt.Sprintf("%s%s %q %v %v %v", rec.Status, rec.Error, rec.Agent, rec.Peers, rec.Leaves, rec.Hints)
}

func TestGnutellaRepliesOverSockets(t *testing.T) {
	const ok = "GNUTELLA/0.6 200 OK\r\n"
	pong := func(guid []byte, hops, ip string) []byte {
		return slices.Concat(guid, testutil.Hex("01 01", hops, "0e000000 ca18", ip, "00000000 00000000"))
	}
	for _, c := range []struct {
		node script
		want string
	}{
		{func(conn net.Conn, in *bufio.Reader) {
			says(ok+"User-Agent: gtk\r\npeers: 127.0.0.2:1,\r\n 127.0.0.3:1, junk\r\nLeaves: 127.0.0.4:1\r\n\r\n")(conn, in)
			if rest, _ := io.ReadAll(in); string(rest) != ok+"\r\n" {
				t.Errorf("the crawler went on with %q", rest)
			}
		}, `ok "gtk" [127.0.0.2:1 127.0.0.3:1] [127.0.0.4:1] []`},
		{says(ok + "Peers: \r\nLeaves: \r\n\r\n"), `ok "" [] [] []`},
		{says("GNUTELLA/0.6 593 Hi\r\nPeers: 127.0.0.2:1\r\n\r\n"), `ok "" [127.0.0.2:1] [] []`},
		{says("GNUTELLA/0.6 503 Full\r\nX-Try-Ultrapeers: 127.0.0.2:1 2024-10-21T12:14Z\r\n\r\n"), `busy "" [] [] [127.0.0.2:1]`},
		{says("GNUTELLA/0.6 403 Crawled too often\r\n\r\n"), `busy "" [] [] []`},
		{func(conn net.Conn, in *bufio.Reader) {
			says(ok+"Listen-IP: 127.0.0.7:6346\r\n\r\n")(conn, in)
			readStep(in)
			ping := make([]byte, 23)
			_, _ = io.ReadFull(in, ping)
			if !bytes.Equal(ping[16:], testutil.Hex("00 02 00 00000000")) {
				t.Errorf("got the ping %x", ping)
			}
			guid := ping[:16]
			_, _ = conn.Write(slices.Concat(pong(guid, "00", "7f000007"), pong(guid, "01", "7f000002"),
				pong(guid, "02", "7f000003"), pong(make([]byte, 16), "01", "7f000004")))
		}, `ok "" [127.0.0.2:6346] [] []`},
		{says("GNUTELLA/0.6 503 Wrong Protocol\r\n\r\nUser-Agent: Envy 4.0\r\n\r\n"), `unreachableother_network "" [] [] []`},
		{says(ok + "Content-Type: application/x-gnutella2\r\nX-Hub: True\r\n\r\n"), `unreachableother_network "" [] [] []`},
		{says("GNUTELLA/0.6 503 Full\r\nAccept: application/x-gnutella2\r\n\r\n"), `busy "" [] [] []`},
		{says("HTTP/1.1 400 Bad Request\r\n\r\n"), `unreachableprotocol "" [] [] []`},
		{says(ok + "Peers: 127.0"), `unreachablereset "" [] [] []`},
		{repeats(ok, strings.Repeat("X: y\r\n", 1000), 0), `unreachableprotocol "" [] [] []`},
		{repeats(ok+"\r\n", string(make([]byte, 23*1000)), 0), `ok "" [] [] []`},
		{nil, `unreachablerefused "" [] [] []`},
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		if c.node == nil {
			_ = listener.Close()
		}
		done := make(chan struct{})
		go func() {
			defer close(done)
			if conn, err := listener.Accept(); err == nil {
				c.node.play(t, conn)
			}
		}()
		if got := outcome(visit(t, crawl.Config{Timeout: testutil.Patience}, listener.Addr().(*net.TCPAddr).AddrPort())); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
		_ = listener.Close()
		<-done
	}
}

func TestSlowNodesCostABoundedTime(t *testing.T) {
	const ok = "GNUTELLA/0.6 200 OK\r\n"
	for name, c := range map[string]struct {
		node  script
		want  string
		limit time.Duration
	}{
		"silent":        {func(_ net.Conn, in *bufio.Reader) { readStep(in) }, "unreachabletimeout", 2 * crawl.DefaultTimeout},
		"drips headers": {repeats(ok+"X: ", "y", time.Second), "unreachabletimeout", 2 * crawl.DefaultTimeout},
		"drips a pong":  {repeats(ok+"\r\n", "\x00", 100*time.Millisecond), "ok", latePongs},
	} {
		if rec, took := visitPiped(t, c.node); !strings.HasPrefix(outcome(rec), c.want+" ") || took > c.limit {
			t.Errorf("%s: %s after %v on the fake clock", name, outcome(rec), took)
		}
	}
}

// FuzzGnutellaReply holds that any reply ends in time, in a record that is fit to keep.
func FuzzGnutellaReply(f *testing.F) {
	f.Add("GNUTELLA/0.6 200 OK\r\nPeers: 127.0.0.1:1,[::1]:2\r\nUser-Agent: \x1b\r\n\r\n")
	f.Add("GNUTELLA/0.6 200 OK\r\nContent-Encoding: deflate\r\n\r\n\x78\x01")
	f.Add("GNUTELLA/0.6 503 Full\r\nX-Try: 0.0.0.0:1\r\n\r\n")
	f.Fuzz(func(t *testing.T, reply string) {
		rec, took := visitPiped(t, repeats(reply, "", time.Second))
		listed := slices.Concat(rec.Peers, rec.Leaves, rec.Hints)
		if took > 2*crawl.DefaultTimeout || rec.Status.Alive() == (rec.Error != "") || strings.ContainsAny(rec.Agent, "\x1b\n") ||
			slices.ContainsFunc(listed, func(a node.Key) bool { return a == rec.Addr || a.Addr.Port() == 0 }) {
			t.Fatalf("%s after %v", outcome(rec), took)
		}
	})
}

func startSim(t *testing.T, cfg sim.Config) *sim.Simulation {
	t.Helper()
	if !sim.SharesSocket {
		t.Skip("needs more addresses than this system's loopback has")
	}
	network, err := sim.Start(cfg, Simulator(0))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(network.Close)
	return network
}

func TestCrawlFindsWhatIsTrulyReachable(t *testing.T) {
	for _, graph := range []*topology.Graph{topology.HeavyTailed(1500, 1), topology.TwoTier(1500, 1)} {
		first := startSim(t, sim.Config{Graph: graph, Dead: 0.3, Busy: 0.1}).Node(0)
		var want crawl.Report
		seen, edges := map[sim.Node]bool{first: true}, map[[2]topology.Node]bool{}
		for queue := []sim.Node{first}; len(queue) > 0; queue = queue[1:] {
			switch node := queue[0]; {
			case node.IsLeaf():
				want.Leaves++
			case node.Dead():
				want.Unreachable++
			default:
				want.Reachable++
				if node.Busy() {
					want.Busy++
				}
				for other := range node.Neighbours() {
					edges[[2]topology.Node{min(node.ID, other.ID), max(node.ID, other.ID)}] = true
					if !seen[other] {
						seen[other], queue = true, append(queue, other)
					}
				}
			}
		}
		want.Discovered, want.Edges = len(seen), len(edges)
		cfg := crawl.Config{Protocol: Crawler{}, Workers: 64, Timeout: testutil.Patience}
		if got := must(crawl.New(cfg, node.FromAddrs(first.Addr())).Run(t.Context())); counts(got) != counts(want) {
			t.Errorf("got  %s\nwant %s", counts(got), counts(want))
		}
		if want.Busy == 0 || want.Unreachable == 0 {
			t.Errorf("a dull network: %s", counts(want))
		}
	}
}

func counts(r crawl.Report) string {
	return fmt.Sprintf("discovered %d reachable %d busy %d unreachable %d leaves %d edges %d",
		r.Discovered, r.Reachable, r.Busy, r.Unreachable, r.Leaves, r.Edges)
}
