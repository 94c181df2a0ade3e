package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/dnstest"
	"github.com/horizond/horizond/internal/testutil/natstest"
	"github.com/horizond/horizond/internal/testutil/sockstest"
)

func bitcoinCrawl(network, seed string, more ...string) []string {
	return append([]string{"crawl", "--network", network, "--seed", seed, "--workers", "64", "--timeout", "30s"}, more...)
}

// answeringRecords returns them by address.
func answeringRecords(t *testing.T, path string) map[string]record.Record {
	t.Helper()
	records := map[string]record.Record{}
	file := must(os.Open(path))
	defer file.Close()
	check(record.Read(file, func(rec record.Record) {
		if rec.Status.Alive() {
			records[rec.Addr.String()] = rec
		}
	}))
	return records
}

func warningCodes(s *size.Size) (codes []size.Code) {
	for _, w := range s.Warnings {
		codes = append(codes, w.Code)
	}
	return codes
}

func TestBitcoinCrawlFindsEveryBtcdPeer(t *testing.T) {
	t.Parallel()
	const peers, dead, onions = 120, 300, 60
	btcd := testutil.RunRealNodes(t, "bitcoin", "-nodes", fmt.Sprint(peers), "-dead", fmt.Sprint(dead), "-onions", fmt.Sprint(onions))
	out := filepath.Join(t.TempDir(), "crawl.jsonl")
	args := bitcoinCrawl("bitcoin:regtest", btcd.Ready, "--out", out)

	s := result[crawl.Summary](t, args...)
	if s.Reachable != peers || s.Busy != 0 || s.Unreachable != dead || s.Untried != onions || s.Edges != 0 ||
		s.Figures["commonest_height"] != 800_000 || s.Figures["lagging_nodes"] != peers/10 ||
		s.Size.Basis != size.AtLeast || !slices.Contains(warningCodes(s.Size), "untried") {
		t.Fatalf("without a proxy: %+v, %+v", s, s.Size)
	}
	records, named := answeringRecords(t, out), map[string]bool{}
	for i, peer := range regexp.MustCompile(`node (\S+) (\S+)`).FindAllStringSubmatch(btcd.Output(), -1) {
		rec := records[peer[1]]
		if rec.Agent != peer[2] || rec.Services != 9 || (rec.Version == 70016) != (i%4 != 3) || len(rec.Hints) < 10 {
			t.Errorf("%s is %+v", peer[0], rec)
		}
		for _, hint := range rec.Hints {
			named[hint.Name] = true
		}
	}
	stdout, _ := expect(t, 0, "report", out)
	expectText(t, stdout, "at least 120 nodes", "60 have only addresses that this run cannot dial", "btcd")

	// The onions that the first crawl left are tried now. Ten of them lead to one of the peers.
	routes, names := map[string]string{}, slices.Sorted(maps.Keys(named))[1:]
	for _, name := range names[:10] {
		routes[name] = btcd.Ready
	}
	tor := sockstest.Start(t, routes)
	s = result[crawl.Summary](t, append(args, "--resume", "--proxy", tor.URL)...)
	if !maps.Equal(s.Transports, map[string]int{"ipv4": peers, "onion": 10}) || s.Untried != 0 || s.Unreachable != dead+onions-10 ||
		s.Size.Nodes != peers+10 || !slices.Equal(slices.Compact(tor.Asked()), names) {
		t.Errorf("with a proxy: %+v, %+v, after asking for %v", s, s.Size, tor.Asked())
	}

	// A server starts from an onion, and the census knows the node by that name.
	w := startWatched(t, "--watch", "bitcoin:regtest="+names[0], "--watch", "bitcoin:regtest="+btcd.Ready, "--proxy", tor.URL)
	if got := w.awaitSize("bitcoin:regtest", anySize); got.Nodes != peers+10 {
		t.Errorf("serve: %+v", got)
	}
	expectText(t, w.get("/metrics"),
		`horizond_crawl_transport_nodes{network="bitcoin:regtest",transport="onion"} 10`, `horizond_crawl_nodes{network="bitcoin:regtest",status="untried"} 0`)
	testutil.Eventually(t, "the onion in the census", func() bool { return strings.Contains(w.get("/api/v1/nodes?limit=1000"), names[0]) })
	if node := fetchAPI[census.Node](t, w.http, "nodes/bitcoin:regtest/"+names[0]); node.State != census.Up || node.Client != "btcd" {
		t.Errorf("the onion is %+v", node)
	}

	_, stderr := expect(t, 1, bitcoinCrawl("bitcoin", btcd.Ready)...)
	expectText(t, stderr, "no seed answered")
	_, stderr = expect(t, 1, bitcoinCrawl("bitcoin", names[0])...)
	expectText(t, stderr, "onions need --proxy")
}

// Litecoin Core is a fork of Bitcoin Core that Debian packages. Its regtest has the magic of Bitcoin's.
func TestBitcoinHandshakeWithLitecoind(t *testing.T) {
	t.Parallel()
	program, err := exec.LookPath("litecoind")
	if err != nil {
		t.Skip("litecoind is not installed")
	}
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	check(free.Close())
	addr := free.Addr().String()
	forTor := "-bind=" + strings.Replace(addr, ".1:", ".2:", 1) + "=onion" // or it would take a fixed port
	node := startProgram(t, program, "-regtest", "-datadir="+t.TempDir(), "-listen=1", "-bind="+addr, forTor,
		"-connect=0", "-dnsseed=0", "-dns=0", "-discover=0", "-upnp=0", "-listenonion=0", "-server=0", "-disablewallet", "-debug=net")
	node.stdout.await(t, "Done loading")

	// It knows no address, so the visit lasts until the timeout.
	s := result[crawl.Summary](t, bitcoinCrawl("bitcoin:fabfb5da", addr, "--timeout", "3s")...)
	if agents := slices.Collect(maps.Keys(s.Agents)); s.Reachable != 1 || s.Busy != 0 || !strings.HasPrefix(agents[0], "/LitecoinCore:") {
		t.Errorf("%+v", s)
	}
	node.stdout.await(t, `(?s)receive version message: /horizond:.*received: sendaddrv2.*received: verack.*received: getaddr`)
	if log := node.stdout.String(); strings.Contains(log, "Misbehaving") || strings.Contains(log, "Ignoring \"getaddr\"") {
		t.Error(log)
	}
}

func TestBitcoinSimulationIsCountedAlikeEverywhere(t *testing.T) {
	t.Parallel()
	sim, seed := startSim(t, "--network", "bitcoin:signet", "--nodes", "300", "--dead", "0.5", "--busy", "0.05")
	truth := sim.stderr.await(t, `true_size=(\d+) `)
	isWhole := func(s crawl.Summary) bool {
		return fmt.Sprint(s.Reachable) == truth && s.Discovered == 300 && s.Busy > 0 && s.Size.Basis == size.Exact && s.Network == "bitcoin:signet"
	}

	for _, name := range []string{"crawl.jsonl", "crawl.csv", "crawl.graphml"} {
		out := filepath.Join(t.TempDir(), name)
		if s := result[crawl.Summary](t, bitcoinCrawl("bitcoin:signet", seed, "--out", out)...); !isWhole(s) {
			t.Errorf("%s: %+v, %+v", name, s, s.Size)
		}
		if rec := answeringRecords(t, out)[seed]; !rec.HintsRanked || rec.Version < 70015 || rec.Services != 1033 || rec.Height == 0 {
			t.Errorf("%s has %+v", name, rec)
		}
		stdout, _ := expect(t, 0, "report", out)
		expectText(t, stdout, truth+" nodes (exact", "Knots")
	}

	args := bitcoinCrawl("bitcoin:signet", seed, "--nats", natstest.Start(t).URL, "--job", "bitcoin", "--json")
	for _, worker := range []*process{start(t, args...), start(t, args...)} {
		var s crawl.Summary
		if code := worker.wait(); code != 0 || json.Unmarshal([]byte(worker.stdout.String()), &s) != nil || !isWhole(s) || s.Figures["commonest_height"] == 0 {
			t.Errorf("a shared crawl: exit %d: %s%s", code, &worker.stdout, &worker.stderr)
		}
	}

	w := startWatched(t, "--watch", "bitcoin:signet="+seed)
	if s := w.awaitSize("bitcoin:signet", anySize); s.Basis != size.Exact {
		t.Errorf("serve: %+v", s)
	}
	expectText(t, w.get("/metrics"), `horizond_network_nodes{network="bitcoin:signet"} `+truth)
	expectText(t, w.get("/"), "Bitcoin signet")
}

func TestBitcoinDemoAndDecode(t *testing.T) {
	t.Parallel()
	if d := result[demoSize](t, "demo", "--network", "bitcoin", "--nodes", "150"); d.Size.Nodes != 150 || d.Size.Basis != size.Exact || d.Sample != nil {
		t.Errorf("%+v", d)
	}
	stdout, _ := expect(t, 0, "decode", "f9beb4d9 616464720000000000000000 1f000000 ed52399b 01 e215104d 0100000000000000 00000000000000000000ffff0a000001 208d")
	expectText(t, stdout, "bitcoin addr", "10.0.0.1:8333")
}

// None of these gets as far as a name server.
func TestPublicAndProxyExplainWrongCalls(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"give --public":           {"crawl", "--network", "bitcoin"},
		"socks5://127.0.0.1:9050": {"crawl", "--network", "bitcoin", "--proxy", "127.0.0.1:1"},
		"its checksum is wrong":   {"crawl", "--network", "bitcoin", "--seed", "abc.onion"},
		"testnet4":                {"crawl", "--network", "bitcoin:test"},
	} {
		_, stderr := expect(t, 2, args...)
		expectText(t, stderr, want)
	}
}

// The flags are only read here, with a resolver that opens no socket. Nothing is crawled.
func TestOnlyPublicAndAWatchWithoutASourceAskForBootstrapNodes(t *testing.T) {
	resolver := dnstest.Replace(t, map[string][]string{"dht.libtorrent.org.": {"192.0.2.1"}})
	c := crawlCmd{Seed: []string{"127.0.0.1:1"}, networkFlag: networkFlag{"dht"}}
	if _, err := c.starts(t.Context(), nil); err != nil || len(resolver.Asked()) > 0 {
		t.Errorf("without --public: %v, after asking for %v", err, resolver.Asked())
	}
	c.Public = true
	if starts, err := c.starts(t.Context(), nil); len(starts) != 2 || starts[1].Key.String() != "192.0.2.1:25401" {
		t.Errorf("with --public: %v, %v", starts, err)
	}
	c.Network = "bitcoin:regtest"
	if _, err := c.starts(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "publishes no bootstrap nodes") {
		t.Errorf("on regtest: %v", err)
	}

	for value, want := range map[string]string{
		"bitcoin": "public", "dht": "public", "bitcoin=hosts.txt": "own", "bitcoin=": "refused", "bitcoin:regtest": "refused", "gnutella": "refused",
	} {
		got := "own"
		if s, err := (&scheduleFlags{Watch: []string{value}, CrawlTimeout: time.Second, CrawlWorkers: 1}).schedule(); err != nil {
			got = "refused"
		} else if s.Watches[0].Public {
			got = "public"
		}
		if got != want {
			t.Errorf("--watch %s: %s, want %s", value, got, want)
		}
	}
}
