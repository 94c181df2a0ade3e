package bitcoin

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil/dnstest"
)

func keysOf(nodes []node.Node, err error) string {
	if err != nil {
		return err.Error()
	}
	var keys []string
	for _, n := range nodes {
		keys = append(keys, n.Key.String())
	}
	return strings.Join(keys, " ")
}

func load(t *testing.T, content string) ([]node.Node, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "seeds")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Network.LoadSeeds(t.Context(), path)
}

func TestSeedFiles(t *testing.T) {
	resolver := dnstest.Replace(t, nil)
	const want = "192.0.2.1:8333 [2001:db8::1]:8444 fc320000000000000000000000000001.cjdns:8333 " + onion + ":8333 " + i2p + ":0"
	const old = "6hzph5hv6337r6p2.onion"
	hosts := []struct{ host, port, network string }{
		{"192.0.2.1", "8333", "ipv4"}, {"2001:db8::1", "8444", "ipv6"}, {"fc32::1", "8333", "cjdns"},
		{onion, "8333", "onion"}, {old, "8333", "onion"}, {i2p, "0", "i2p"},
	}
	for name, form := range map[string]struct{ head, line, tail string }{
		"nodes_main.txt": {"", "HOSTPORT # AS64496\n", ""},
		"dnsseed.dump": {
			"# address    good  lastSuccess    %(2h)   %(8h)   %(1d)   %(7d)  %(30d)  blocks      svcs  version\n",
			`HOSTPORT    1   1756722903  100.00%  99.50%  98.00%  97.00%  96.00%  910000  00000c09  70016 "/Satoshi:29.0.0(at 10.0.0.1:22 "or" 1.2.3:4 my.example:1)/" "` + "\n", "",
		},
		"getnodeaddresses": {"[", `{"time": 1756722903, "services": 3081, "address": "HOST", "port": PORT, "network": "KIND"},`, "{}]"},
		"its RPC reply":    {`{"result":[`, `{"time":1756722903,"services":9,"address":"HOST","port":PORT},`, `{}],"error":null,"id":1}`},
		"a table":          {"network,address,port\n", "KIND,HOST,PORT\n", ""},
		"a crawl":          {"", `{"addr":"HOSTPORT","status":"ok"}` + "\n", ""},
	} {
		content := form.head
		for _, h := range hosts {
			content += strings.NewReplacer("HOSTPORT", net.JoinHostPort(h.host, h.port), "HOST", h.host, "PORT", h.port, "KIND", h.network).Replace(form.line)
		}
		if got := keysOf(load(t, content+form.tail)); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
	if nodes, err := load(t, strings.Repeat(onion+"\n", 1001)); len(nodes) == 0 {
		t.Errorf("onions count as names to look up: %v", err)
	}
	if asked := resolver.Asked(); len(asked) > 0 {
		t.Errorf("the resolver was asked for %v", asked)
	}
}

func TestSingleSeeds(t *testing.T) {
	resolver := dnstest.Replace(t, map[string][]string{"seed.example.": {"192.0.2.1", "192.0.2.2", "2001:db8::1"}})
	for text, want := range map[string]string{
		"192.0.2.1":                             "192.0.2.1:8333",
		strings.ToUpper(onion) + ".":            onion + ":8333",
		onion + ":1":                            onion + ":1",
		onion + ":0":                            "the port is not a number",
		i2p:                                     i2p + ":0",
		strings.Replace(onion, "pg6", "pg7", 1): "its checksum is wrong",
		"www." + onion:                          "neither an ip:port nor a node's name",
		"x.onion":                               "its checksum is wrong",
		"6hzph5hv6337r6p2.onion":                "version 2",
	} {
		if got := keysOf(Network.ResolveSeed(t.Context(), text)); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
	// Go's own resolver would refuse an onion, but the C library's may not.
	for _, name := range []string{onion, i2p} {
		if _, err := seeds.Resolve(t.Context(), name, 1); err == nil || errors.As(err, new(*net.DNSError)) {
			t.Errorf("another network's seed %s: %v", name, err)
		}
	}
	nodes, err := Network.ResolveSeed(t.Context(), "seed.example.:1")
	if len(nodes) != 3 || !slices.Equal(resolver.Asked(), []string{"seed.example."}) {
		t.Errorf("got %s, after asking for %v", keysOf(nodes, err), resolver.Asked())
	}
}

func TestAPublicCrawlKeepsToPublicAddresses(t *testing.T) {
	resolver := dnstest.Replace(t, map[string][]string{
		"seed.bitcoin.sipa.be.": {"192.0.2.1", "2001:db8::1"}, "dnsseed.emzy.de.": {"192.0.2.2"}, "seed.bitcoin.wiz.biz.": {"127.0.0.1", "10.0.0.1"},
	})
	starts, err := Network.PublicSeeds(t.Context())
	if err != nil || !slices.Equal(resolver.Asked(), slices.Sorted(slices.Values(Network.Public))) {
		t.Fatalf("%v, after asking for %v", err, resolver.Asked())
	}
	list := listOf(netip.MustParseAddrPort("192.0.2.3:1"), netip.MustParseAddrPort("10.0.0.2:1"), netip.MustParseAddrPort("127.0.0.2:1"))
	var mu sync.Mutex
	var dialled []netip.AddrPort
	dial := pipeTo(io.Discard, func(to netip.AddrPort, conn net.Conn) {
		mu.Lock()
		dialled = append(dialled, to)
		mu.Unlock()
		say(greeting, list)(conn)
	})
	r, _ := crawl.New(crawl.Config{Protocol: Network.Crawler, Dial: dial}, starts).Run(t.Context())
	slices.SortFunc(dialled, netip.AddrPort.Compare)
	if got := fmt.Sprint(slices.Compact(dialled), r.Transports); got != "[192.0.2.1:8333 192.0.2.2:8333 192.0.2.3:1 [2001:db8::1]:8333] map[ipv4:3 ipv6:1]" {
		t.Errorf("got %s", got)
	}

	dnstest.Replace(t, nil)
	if _, err := Network.PublicSeeds(t.Context()); !errors.As(err, new(*net.DNSError)) {
		t.Errorf("with no name found: %v", err)
	}
}
