package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func libp2pCrawl(network, seed string, more ...string) []string {
	return append([]string{"crawl", "--network", network, "--seed", seed, "--workers", "32", "--timeout", "30s"}, more...)
}

// kadServer is what realnodes/kaddht says of one of its servers.
type kadServer struct {
	ID, Agent, Key, Transports string
	Table                      []string
	Requests                   map[string]int
	Visitors                   []struct {
		Agent     string
		Protocols []string
		Addrs     int
	}
}

func kadServers(t *testing.T, nodes *testutil.RealNodes) (servers []kadServer) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "truth.json")
	fmt.Fprintln(nodes.Stdin, path)
	must(nodes.Await("wrote " + regexp.QuoteMeta(path)))
	check(json.Unmarshal(must(os.ReadFile(path)), &servers))
	for _, s := range servers {
		slices.Sort(s.Table)
	}
	return servers
}

func TestLibp2pCrawlFindsEveryKadDHTNode(t *testing.T) {
	t.Parallel()
	if !sim.SharesSocket {
		t.Skip("each node needs a loopback address of its own")
	}
	const count = 150
	nodes := testutil.RunRealNodes(t, "kaddht", "-nodes", fmt.Sprint(count), "-odd")
	before, out := kadServers(t, nodes), filepath.Join(t.TempDir(), "crawl.jsonl")

	s := result[crawl.Summary](t, libp2pCrawl("ipfs", nodes.Ready, "--out", out)...)
	if s.Reachable != count || s.Busy != 0 || s.Discovered != count+2 || s.Untried != 1 || s.Protocols["/ipfs/kad/1.0.0"] != count ||
		!maps.Equal(s.Errors, map[string]int{"other_network": 1}) || s.Size.Nodes != count || s.Size.Low != count || *s.Size.High != count+s.Untried {
		t.Fatalf("%+v, %+v", s, s.Size)
	}
	records := map[string][]record.Record{}
	file := must(os.Open(out))
	defer file.Close()
	check(record.Read(file, func(rec record.Record) { records[rec.ID] = append(records[rec.ID], rec) }))

	kinds, requests, introduced := map[string]bool{}, 0, 0
	for i, server := range kadServers(t, nodes) {
		if len(records[server.ID]) != 1 {
			t.Fatalf("%s has %d records", server.ID, len(records[server.ID]))
		}
		rec := records[server.ID][0]
		var listed []string
		for _, peer := range rec.Peers {
			listed = append(listed, peer.Name)
		}
		if !slices.Equal(listed, server.Table) || rec.Agent != server.Agent || !slices.Contains(strings.Split(server.Transports, "+"), rec.Transport) {
			t.Errorf("the record of %+v is %+v", server, rec)
		}
		if !slices.Equal(server.Table, before[i].Table) || len(server.Requests) != 1 {
			t.Errorf("the crawl changed the table of %s, or sent more than FIND_NODE: %v", server.ID, server.Requests)
		}
		for _, visitor := range server.Visitors {
			if introduced++; !strings.HasPrefix(visitor.Agent, "horizond/") || visitor.Addrs > 0 || !slices.Equal(visitor.Protocols, []string{"/ipfs/id/1.0.0"}) {
				t.Errorf("the crawler said of itself: %+v", visitor)
			}
		}
		kinds[server.Key+" "+server.Transports], requests = true, requests+server.Requests["FIND_NODE"]
	}
	// A visit can end before the node has asked who we are.
	if len(kinds) != 4*5 || requests > 8*count || introduced < count/2 {
		t.Errorf("%d requests and %d introductions, among these kinds of node: %v", requests, introduced, kinds)
	}

	stdout, _ := expect(t, 0, "report", out)
	expectText(t, stdout, "150 nodes", "kubo 0.34.0")
	_, stderr := expect(t, 1, libp2pCrawl("libp2p:filecoin", nodes.Ready)...)
	expectText(t, stderr, "check --network")
	quicOnly := before[slices.IndexFunc(before, func(s kadServer) bool { return s.Transports == "quic" })]
	stdout, stderr = expect(t, 1, libp2pCrawl("ipfs", records[quicOnly.ID][0].Addrs[0]+"/p2p/"+before[0].ID)...)
	expectText(t, stdout+stderr, "wrong_peer")
}

func TestLibp2pSimulationIsCountedAlikeEverywhere(t *testing.T) {
	t.Parallel()
	const network = "libp2p:/test/kad/1.0.0"
	simulation, seed := startSim(t, "--network", network, "--nodes", "60", "--dead", "0.2", "--busy", "0.1")
	truth := simulation.stderr.await(t, `true_size=(\d+) `)
	isWhole := func(s crawl.Summary) bool {
		return fmt.Sprint(s.Reachable) == truth && s.Discovered == 60 && s.Busy > 0 && s.Size.Basis == size.Exact && s.Network == network
	}

	out := filepath.Join(t.TempDir(), "crawl.jsonl")
	if s := result[crawl.Summary](t, libp2pCrawl(network, seed, "--out", out)...); !isWhole(s) {
		t.Errorf("%+v, %+v", s, s.Size)
	}
	lines := strings.SplitAfter(string(must(os.ReadFile(out))), "\n")
	check(os.WriteFile(out, []byte(strings.Join(lines[:5], "")), 0o600))
	if s := result[crawl.Summary](t, libp2pCrawl(network, seed, "--out", out, "--resume")...); !isWhole(s) {
		t.Errorf("resumed: %+v, %+v", s, s.Size)
	}

	args := libp2pCrawl(network, seed, "--nats", natstest.Start(t).URL, "--job", "libp2p", "--json")
	for _, worker := range []*process{start(t, args...), start(t, args...)} {
		var s crawl.Summary
		if code := worker.wait(); code != 0 || json.Unmarshal([]byte(worker.stdout.String()), &s) != nil || !isWhole(s) {
			t.Errorf("a shared crawl: exit %d: %s%s", code, &worker.stdout, &worker.stderr)
		}
	}

	w := startWatched(t, "--watch", network+"="+seed)
	if s := w.awaitSize(network, anySize); s.Basis != size.Exact {
		t.Errorf("serve: %+v", s)
	}
	expectText(t, w.get("/metrics"), `horizond_network_nodes{network="`+network+`"} `+truth)
}

// Two simulations with one random seed have the same keys, on different ports.
func TestLibp2pCensusFollowsPeersThatMove(t *testing.T) {
	t.Parallel()
	_, before := startSim(t, "--network", "ipfs", "--nodes", "25")
	_, after := startSim(t, "--network", "ipfs", "--nodes", "25")
	folder := t.TempDir()
	expect(t, 0, libp2pCrawl("ipfs", before, "--out", filepath.Join(folder, "1.jsonl"))...)
	expect(t, 0, libp2pCrawl("ipfs", after, "--out", filepath.Join(folder, "2.jsonl"))...)
	stdout, _ := expect(t, 0, "report", folder, "--json")
	expectText(t, stdout, `"joined":0`, `"left":0`, `"stayed":25`, `"transports":{"tcp":25}`)
}

func TestLibp2pDemoAndDecode(t *testing.T) {
	t.Parallel()
	if d := result[demoSize](t, "demo", "--network", "ipfs", "--nodes", "40"); d.Size.Nodes != 40 || d.Size.Basis != size.Exact {
		t.Errorf("%+v", d)
	}
	stdout, _ := expect(t, 0, "decode", "132f6d756c746973747265616d2f312e302e300a 072f6e6f6973650a 0020 8f3a")
	expectText(t, stdout, `"/multistream/1.0.0"`, `"/noise"`, "Noise stream, encrypted")
	stdout, _ = expect(t, 0, "decode", "--network", "libp2p:kusama", "c3 00000001 08 8394c8f03e515708")
	expectText(t, stdout, "libp2p:kusama QUIC packet, encrypted")
}

// None of these gets as far as a socket.
func TestLibp2pExplainsWrongCalls(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"filecoin, celestia":      {"--network", "libp2p:ifps"},
		"a protocol ID is a path": {"--network", "libp2p:/../kad"},
		"a seed is a multiaddr":   {"--network", "ipfs", "--seed", "127.0.0.1:1"},
		"the peer's ID":           {"--network", "ipfs", "--seed", "/ip4/127.0.0.1/tcp/1"},
	} {
		_, stderr := expect(t, 2, append([]string{"crawl"}, args...)...)
		expectText(t, stderr, want)
	}
}
