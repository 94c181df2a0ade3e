package libp2p

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil"
)

// The bytes are written by hand from the specifications of the DHT and of multiaddrs.

func TestRequest(t *testing.T) {
	want := testutil.Hex("0804 1222 1220 0000000000000102", strings.Repeat("00", 24))
	if got := findNodeRequest(kademlia.Target{Nonce: 0x102}); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

// idField holds QmYyQSo1c1Ym7orWxLYvCrM2EmxFTANf8wXmmE7DWjhx5N.
const idField = "0a22 1220 9dff3b17d74cf4d38a50d8b6383e92d181a10395a5e73a726dcccbd21bf6f0b9"

var sampleReply = testutil.Hex("0804",
	"4261", idField,
	"1208 04c0000201 060fa1",          // /ip4/192.0.2.1/tcp/4001
	"120b 04c0000201 91020fa1 cd03",   // /ip4/192.0.2.1/udp/4001/quic-v1
	"120a 04c0000202 060fa1 a202",     // /ip4/192.0.2.2/tcp/4001/p2p-circuit
	"120a 3603612e62 0601bb de03",     // /dns4/a.b/tcp/443/wss
	"120a ffff03 00000000000000 1801", // a transport that is not known, and "connected"
	"4204 0a02 1220",                  // an ID that is cut short
	"5000")                            // the cluster level

func TestReply(t *testing.T) {
	named, err := new(replyParser).parse(sampleReply)
	if err != nil || len(named) != 1 {
		t.Fatalf("got %v, %v", named, err)
	}
	c := named[0]
	if c.Key != node.Named("QmYyQSo1c1Ym7orWxLYvCrM2EmxFTANf8wXmmE7DWjhx5N") ||
		!slices.Equal(c.Addrs, []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:4001")}) ||
		!slices.Equal(c.Record, []string{"/ip4/192.0.2.1/tcp/4001", "/ip4/192.0.2.1/udp/4001/quic-v1", "/dns4/a.b/tcp/443/tls/ws"}) {
		t.Errorf("got %+v", c)
	}
	if _, err := new(replyParser).parse(sampleReply[:50]); err == nil {
		t.Error("half a reply was taken")
	}
}

// FuzzReply checks that what is read of a reply is bounded, and can be read again from a file.
func FuzzReply(f *testing.F) {
	f.Add(sampleReply)
	f.Fuzz(func(t *testing.T, reply []byte) {
		named, _ := new(replyParser).parse(reply)
		for _, c := range named {
			if _, err := node.ParseKey(c.Key.Name); err != nil || len(c.Record) > maxAddrs || len(named) > maxNamed {
				t.Fatalf("%+v: %v", c, err)
			}
			allowed, _ := addrsOf(c.Node)
			for _, addr := range allowed {
				if !slices.Contains(c.Addrs, addr.AddrPort) {
					t.Fatalf("%v is not among %v", addr, c.Addrs)
				}
			}
		}
	})
}
