package dht

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/testutil"
)

const (
	idA = "abcdefghij0123456789"
	idB = "mnopqrstuvwxyz123456"

	findNodeReply = "d2:ip6:\x7f\x00\x00\x01\x1a\xe11:rd2:id20:" + idB + "5:nodes26:" + idA + "\xc0\x00\x02\x01\x1a\xe1" +
		"6:nodes638:" + idA + "\x20\x01\x0d\xb8\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00\x50" + "e1:t4:aaaa1:v4:LT\x02\x081:y1:re"
)

func TestQueryBytes(t *testing.T) {
	self, transaction := nodeID([]byte(idA)), [4]byte([]byte("aaaa"))
	for want, target := range map[string]*nodeID{
		"d1:ad2:id20:" + idA + "e1:q4:ping2:roi1e1:t4:aaaa1:y1:qe":                                                     nil,
		"d1:ad2:id20:" + idA + "9:info_hash20:" + idB + "6:target20:" + idB + "e1:q9:find_node2:roi1e1:t4:aaaa1:y1:qe": new(nodeID([]byte(idB))),
	} {
		if got := string(appendQuery(nil, transaction, self, target)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func receive(from, datagram string) (reply, bool) {
	q := newQuery(nodeID{}, netip.MustParseAddrPort(from), nil)
	q.transaction = [4]byte([]byte("aaaa"))
	_, done := q.Receive([]byte(datagram))
	return q.reply, done
}

func TestReplyNamesNodesOfTheSendersFamily(t *testing.T) {
	for from, want := range map[string]string{"192.0.2.9:1": "192.0.2.1:6881", "[2001:db8::9]:1": "[2001:db8::1]:80"} {
		r, done := receive(from, findNodeReply)
		named := []contact{{nodeID([]byte(idA)), netip.MustParseAddrPort(want)}}
		if !done || string(r.id[:]) != idB || r.agent != "libtorrent/2.0.8" || !slices.Equal(slices.Collect(r.named()), named) {
			t.Errorf("from %s: got %+v", from, r)
		}
	}
}

func TestWhatIsNoAnswer(t *testing.T) {
	for name, datagram := range map[string]string{
		"other transaction": strings.Replace(findNodeReply, "aaaa", "aaab", 1),
		"our query, echoed": "d1:ad2:id20:" + idA + "e1:q4:ping1:t4:aaaa1:y1:qe",
		"short ID":          "d1:rd2:id3:abce1:t4:aaaa1:y1:re",
		"cut":               findNodeReply[:len(findNodeReply)-1],
		"huge string":       "d1:t99999999999999999999999:aaaa1:y1:ee",
		"deep":              "d1:x" + strings.Repeat("l", 1000) + strings.Repeat("e", 1000) + "1:t4:aaaa1:y1:ee",
		"key no string":     "di1ei1e1:t4:aaaa1:y1:ee",
		"empty":             "",
	} {
		if _, done := receive("192.0.2.9:1", datagram); done {
			t.Errorf("%s: taken for an answer", name)
		}
	}
	if r, done := receive("192.0.2.9:1", "d1:eli202e12:Server Errore1:t4:aaaa1:y1:ee"); !done || !r.refused {
		t.Errorf("an error is an answer, but got %+v", r)
	}
}

func TestBEP42Vectors(t *testing.T) {
	for ip, hex := range map[string]string{
		"124.31.75.21": "5fbfbff10c5d6a4ec8a88e4c6ab4c28b95eee401",
		"21.75.31.124": "5a3ce9c14e7a08645677bbd1cfe7d8f956d53256",
		"65.23.51.170": "a5d43220bc8f112a3d426c84764f8c2a1150e616",
		"84.124.73.14": "1b0321dd1bb1fe518101ceef99462b947a01ff41",
		"43.213.53.83": "e56f6cbf5b7c4be0237986d5243b87aa6d51305a",
	} {
		id, addr := nodeID(testutil.Hex(hex)), netip.MustParseAddr(ip)
		free, bound := id, id
		free[2] ^= 0x04
		bound[2] ^= 0x08
		if !id.passesBEP42(addr) || !free.passesBEP42(addr) || bound.passesBEP42(addr) || id.passesBEP42(addr.Next()) {
			t.Errorf("%s at %s", hex, ip)
		}
	}
}

func TestAgentName(t *testing.T) {
	for v, want := range map[string]string{
		"LT\x02\x08": "libtorrent/2.0.8", "LT\x01\x2f": "libtorrent/1.2.15", "LT\x01\x01": "libtorrent/1.1", "LT\x00\x10": "libtorrent/0.16",
		"UT\xb7\x58": "uTorrent/46936", "Zo\x00\x06": "Zo/6", "UT": "uTorrent", "\x1b[2J": "other", "x": "other", "": "",
	} {
		if got := agentName([]byte(v)); got != want {
			t.Errorf("%q: got %q, want %q", v, got, want)
		}
	}
}

func explain(stream string) string {
	var words []string
	for m := range decodeMessages(nil, []byte(stream)) {
		words = append(words, m.Name)
		for _, f := range m.Fields {
			words = append(words, f.Name+"="+f.Value)
		}
		if m.Error != nil {
			words = append(words, "!"+m.Error.Reason)
		}
	}
	return strings.Join(words, "; ")
}

func TestDecode(t *testing.T) {
	const hexA, hexB = "6162636465666768696a30313233343536373839", "6d6e6f707172737475767778797a313233343536"
	for stream, want := range map[string]string{
		findNodeReply: "Reply; ip=127.0.0.1:6881; r.id=" + hexB + "; r.nodes 1 ID=" + hexA + "; r.nodes 1 address=192.0.2.1:6881; r.nodes6 1 ID=" + hexA +
			`; r.nodes6 1 address=[2001:db8::1]:80; t="aaaa"; v=4c540208 (libtorrent/2.0.8); y="r"`,
		"d1:ad2:id20:" + idA + "e1:q4:ping1:t2:aa1:y1:qe" + "d1:eli201e4:oopse1:t2:aa1:y1:ee": `Query "ping"; a.id=` + hexA +
			`; q="ping"; t="aa"; y="q"; Error; e 1=201; e 2="oops"; t="aa"; y="e"`,
		"d1:rd2:id1:xe1:t0:1:y1:re": `Reply; r.id=78; t=""; y="r"; !r.id has 1 bytes, not 20`,
		"d1:t9:a":                   "Datagram; data=64313a74393a61; !bad bencode: a string runs past the end",
	} {
		if got := explain(stream); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func FuzzMessage(f *testing.F) {
	f.Add([]byte(findNodeReply))
	f.Add([]byte("d1:eli201e4:oopse1:t4:aaaa1:y1:ee"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if r, _ := receive("192.0.2.9:1", string(datagram)); len(slices.Collect(r.named())) > maxNamed {
			t.Errorf("took a list of %d bytes", len(r.list))
		}
		end := 0
		for m := range decode.Messages([]decode.Part{{datagram}}, []decode.Protocol{Network.Decoder()}) {
			if m.Offset != end || m.Size == 0 {
				t.Fatalf("a message of %d bytes at %d follows byte %d", m.Size, m.Offset, end)
			}
			end += m.Size
		}
		if end != len(datagram) {
			t.Errorf("explained %d of %d bytes", end, len(datagram))
		}
	})
}
