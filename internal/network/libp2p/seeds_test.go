package libp2p

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
)

func TestSeeds(t *testing.T) {
	a, b := "/p2p/"+idOf(1).String(), "/p2p/"+idOf(2).String()
	records := map[string][]string{
		"_dnsaddr.root.example": {"v=spf1", "dnsaddr=/dnsaddr/gone.example", "dnsaddr=/dnsaddr/a.example" + a, "dnsaddr=/ip4/192.0.2.2/tcp/2" + b},
		"_dnsaddr.a.example":    {"dnsaddr=/dns4/host.example/tcp/443/wss" + a, "dnsaddr=/ip6/2001:db8::1/udp/1/quic-v1" + a, "dnsaddr=/ip4/192.0.2.1/udp/1/quic" + a},
		"_dnsaddr.loop.example": {"dnsaddr=/dnsaddr/loop.example", "dnsaddr=/dnsaddr/loop.example"},
	}
	w := world{hosts: map[string]string{"host.example": "192.0.2.1"}}
	r := resolver{w.lookupIP, func(_ context.Context, name string) ([]string, error) {
		if records[name] == nil {
			return nil, &net.DNSError{Name: name, Err: "no such host"}
		}
		return records[name], nil
	}}
	const ofA = "A [192.0.2.1:443 [2001:db8::1]:1] [/ip4/192.0.2.1/tcp/443/tls/sni/host.example/ws /ip6/2001:db8::1/udp/1/quic-v1];"
	for seed, want := range map[string]string{
		"/ip4/192.0.2.1/tcp/1/ipfs" + a[4:]:             "A [192.0.2.1:1] [/ip4/192.0.2.1/tcp/1];",
		"/dnsaddr/root.example" + a:                     ofA,
		"/dnsaddr/root.example":                         ofA + "B [192.0.2.2:2] [/ip4/192.0.2.2/tcp/2];",
		"/dnsaddr/a.example" + b:                        "DNS: no TXT record leads",
		"/dnsaddr/loop.example":                         "DNS: no TXT record leads",
		"/dns/gone.example/tcp/1" + a:                   "DNS: gone.example",
		"/ip4/192.0.2.1/tcp/1":                          "must end in /p2p/",
		"/ip4/0.0.0.0/tcp/1" + a:                        "no peer can have",
		"/ip4/192.0.2.1/tcp/1" + a + "/p2p-circuit" + b: "no relays",
		"/ip4/192.0.2.1/tcp/1/p2p/Qm":                   "a seed is a multiaddr",
		"192.0.2.1:4001":                                "a seed is a multiaddr",
		"/":                                             "a seed is a multiaddr",
		a:                                               "can be dialled",
	} {
		nodes, err := r.parseSeed(t.Context(), seed)
		got := fmt.Sprint(err)
		if err == nil {
			got = ""
		}
		for _, n := range nodes {
			got += strings.NewReplacer(a[5:], "A", b[5:], "B").Replace(fmt.Sprintln(n.Key, n.Addrs, n.Record))
			got = strings.TrimSpace(got) + ";"
		}
		want, isDNS := strings.CutPrefix(want, "DNS: ")
		if !strings.Contains(got, want) || err == nil && got != want || isDNS != errors.As(err, new(*net.DNSError)) {
			t.Errorf("%s gives %s, want %s", seed, got, want)
		}
	}
}

func TestPublishedSeedsAreWellFormed(t *testing.T) {
	for _, d := range knownDHTs {
		for _, seed := range d.bootstrap {
			_, id, hasID := strings.Cut(seed, "/p2p/")
			if !hasID { // the name server gives it
				id = "12D3KooWKKkCZbcigsWTEu1cgNetNbZJqeNtysRtFpq7DTqw3eqH"
			}
			r := resolver{
				func(context.Context, string, string) ([]netip.Addr, error) {
					return []netip.Addr{netip.MustParseAddr("192.0.2.1")}, nil
				},
				func(context.Context, string) ([]string, error) {
					return []string{"dnsaddr=/ip4/192.0.2.1/tcp/1/p2p/" + id}, nil
				},
			}
			if nodes, err := r.parseSeed(t.Context(), seed); err != nil || nodes[0].Key.Name != id {
				t.Errorf("%s gives %v, %v", seed, nodes, err)
			}
		}
	}
}
