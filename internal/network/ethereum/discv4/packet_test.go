package discv4

import (
	"bytes"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/testutil"
)

var key = keys.FromSecret([32]byte(testutil.Hex("b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291")))

func endpoint(ip string, udp, tcp uint16) enr.Endpoint {
	return enr.Endpoint{IP: netip.MustParseAddr(ip), UDP: udp, TCP: tcp}
}

func TestEIP8Vectors(t *testing.T) {
	const expiry = 1136239445
	const ip1, ip2 = "2001:db8:3c4d:15::abcd:ef12", "2001:db8:85a3:8d3:1319:8a2e:370:7348"
	replyTo := [32]byte(testutil.Hex("fbc914b16819237dcd8801d7e53f69e9719adecb3cc0e790c57e91ca4461c954"))
	vectors := testutil.Vectors(t)
	for name, want := range map[string]Packet{
		"ping":     {Kind: Ping, Expiry: expiry, From: endpoint("127.0.0.1", 3322, 5544), To: endpoint("::1", 2222, 3333), Seq: 1},
		"ping555":  {Kind: Ping, Expiry: expiry, From: endpoint(ip1, 3322, 5544), To: endpoint(ip2, 2222, 33338)},
		"pong":     {Kind: Pong, Expiry: expiry, To: endpoint(ip2, 2222, 33338), ReplyTo: replyTo},
		"findnode": {Kind: FindNode, Expiry: expiry, Target: key.Public},
	} {
		if got, signer, err := Parse(vectors[name]); err != nil || signer != key.Public || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}

	got, signer, err := Parse(vectors["neighbors"])
	var endpoints []enr.Endpoint
	for _, n := range got.Nodes {
		endpoints = append(endpoints, n.Endpoint)
	}
	want := []enr.Endpoint{endpoint("99.33.22.55", 4444, 4445), endpoint("1.2.3.4", 1, 1), endpoint(ip1, 3333, 3333), endpoint(ip2, 999, 1000)}
	if err != nil || signer != key.Public || !slices.Equal(endpoints, want) || !bytes.HasPrefix(got.Nodes[0].Key[:], testutil.Hex("3155e142")) {
		t.Errorf("neighbors: %+v, %v", got, err)
	}
}

func TestPingBytes(t *testing.T) {
	datagram := Packet{Kind: Ping, From: endpoint("0.0.0.0", 0, 0), To: endpoint("127.0.0.1", 30303, 0), Expiry: 0x43b9a355, Seq: 1}.Sign(key)
	if want := testutil.Hex("01 d9 04 c7 8400000000 80 80 c9 847f000001 82765f 80 8443b9a355 01"); !bytes.Equal(datagram[HeaderSize-1:], want) {
		t.Errorf("got %x", datagram[HeaderSize-1:])
	}
}

func rehash(datagram []byte) []byte {
	hash := keys.Keccak(datagram[HashSize:])
	return slices.Concat(hash[:], datagram[HashSize:])
}

func TestAChangedPacketIsNotFromItsSigner(t *testing.T) {
	datagram := testutil.Vectors(t)["findnode"]
	for i := HashSize; i < len(datagram); i++ {
		forged := bytes.Clone(datagram)
		forged[i] ^= 1
		if _, _, err := Parse(forged); err == nil {
			t.Errorf("the hash does not cover byte %d", i)
		}
		if _, signer, _ := Parse(rehash(forged)); signer == key.Public {
			t.Errorf("the signature does not cover byte %d", i)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	nodes := slices.Repeat([]enr.Enode{{Key: key.Public, Endpoint: endpoint("2001:db8::1", 30303, 30303)}}, MaxNeighbors+1)
	if _, _, err := Parse(Packet{Kind: Neighbors, Nodes: nodes[1:], Expiry: 1 << 31}.Sign(key)); err != nil {
		t.Error(err)
	}
	if _, _, err := Parse(Packet{Kind: Neighbors, Nodes: nodes, Expiry: 1 << 31}.Sign(key)); err == nil {
		t.Error("an oversized packet is accepted")
	}
}

func FuzzParse(f *testing.F) {
	for _, datagram := range testutil.Vectors(f) {
		f.Add(datagram)
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if len(datagram) > HashSize {
			datagram = rehash(datagram) // or nearly all inputs would end at the hash
		}
		if p, _, err := Parse(datagram); err == nil {
			if again, _, err := Parse(p.Sign(key)); !reflect.DeepEqual(again, p) {
				t.Errorf("%+v is read back as %+v, %v", p, again, err)
			}
		}
	})
}
