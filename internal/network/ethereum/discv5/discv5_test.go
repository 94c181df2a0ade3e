package discv5

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/testutil"
)

// All values in hex are from discv5-wire-test-vectors.md in ethereum/devp2p.
var (
	nodeA     = private("eef77acb6c6a6eebc5b363a475ac583ec7eccdb42b6481424c60f59aa326547f")
	nodeB     = private("66fb62bfbd66b9177a138c1e5cddbe4f7c30c343e94e68df8769459cb1cde628")
	fixedSalt = salt{nonce: Nonce(testutil.Hex("ffffffffffffffffffffffff"))}
)

func private(digits string) *keys.Private { return keys.FromSecret([32]byte(testutil.Hex(digits))) }

func ping(seq uint64) Message { return Message{Kind: Ping, RequestID: []byte{0, 0, 0, 1}, Seq: seq} }

func challengeData(seq byte) []byte {
	return append(testutil.Hex("00000000000000000000000000000000 6469736376350001 01 0102030405060708090a0b0c 0018",
		"0102030405060708090a0b0c0d0e0f10 00000000000000"), seq)
}

func mustParse(t *testing.T, self keys.ID, datagram []byte) Packet {
	t.Helper()
	p, err := Parse(self, datagram)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestOrdinaryPacketVector(t *testing.T) {
	want := testutil.Vectors(t)["ping"]
	if got := (Session{self: nodeA.ID, peer: nodeB.ID}).seal(fixedSalt, Ordinary, nodeA.ID[:], ping(2)); !bytes.Equal(got, want) {
		t.Errorf("got %x", got)
	}
	if m, err := (Session{self: nodeB.ID, peer: nodeA.ID}).Open(mustParse(t, nodeB.ID, want)); err != nil || !reflect.DeepEqual(m, ping(2)) {
		t.Errorf("%+v, %v", m, err)
	}
}

func TestWhoAreYouVector(t *testing.T) {
	p := mustParse(t, nodeB.ID, testutil.Vectors(t)["whoareyou"])
	if p.Flag != WhoAreYou || p.Nonce != (Nonce{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}) || !bytes.Equal(p.Header, challengeData(0)) {
		t.Errorf("%+v", p)
	}
}

func TestHandshakeVectors(t *testing.T) {
	vectors := testutil.Vectors(t)
	ephemeral := private("0288ef00023598499cb6c940146d050d2b1fb914198c327f76aad590bead68b6")
	own := enr.Sign(nodeA, 1, map[string][]byte{"ip": testutil.Hex("847f000001")})
	for name, knownSeq := range map[string]byte{"handshake": 1, "handshake-with-record": 0} {
		whoAreYou := mustParse(t, nodeA.ID, masked(nodeA.ID, challengeData(knownSeq), nil))
		if _, got := initiate(nodeA, ephemeral, fixedSalt, own, nodeB.Public, whoAreYou, ping(1)); !bytes.Equal(got, vectors[name]) {
			t.Errorf("%s: got %x", name, got)
		}
	}

	p := mustParse(t, nodeB.ID, vectors["handshake-with-record"])
	s, err := Accept(nodeB, challengeData(0), p)
	if m, _ := s.Open(p); err != nil || !reflect.DeepEqual(m, ping(1)) {
		t.Errorf("%+v, %v", m, err)
	}
	if _, err := Accept(nodeB, challengeData(1), p); err == nil {
		t.Error("a handshake can be replayed against another challenge")
	}
}

func TestPrimitiveVectors(t *testing.T) {
	key := private("fb757dc581730490a1d7a00deea65e9b1936924caaea8f44d476014856b68736")
	public, _ := keys.ParsePublic(testutil.Hex("039961e4c2356d61bedb83052c115d311acb3a96f5777296dcf297351130266231"))
	destination, _ := keys.ParsePublic(testutil.Hex("0317931e6e0840220642f230037d285d122bc59063221ef3226b1f403ddc69ca91"))
	initiatorKey, recipientKey := deriveKeys(key.Agree(destination), challengeData(0), nodeA.ID, nodeB.ID)
	signature := key.Sign(identityProof(challengeData(0), public.Compressed(), nodeB.ID))
	sealed := newGCM([keySize]byte(testutil.Hex("9f2d77db7004bf8a1a85107ac686990b"))).Seal(nil, testutil.Hex("27b5af763c446acd2749fe8e"),
		testutil.Hex("01c20101"), testutil.Hex("93a7400fa0d6a694ebc24d5cf570f65d04215b6ac00757875e3f3a5f42107903"))
	for want, got := range map[string][]byte{
		"033b11a2a1f214567e1537ce5e509ffd9b21373247f2a3ff6841f4976f53165e7e": key.Agree(public),
		"dccc82d81bd610f4f76d3ebe97a40571":                                   initiatorKey[:],
		"ac74bb8773749920b0d3a8881c173ec5":                                   recipientKey[:],
		"94852a1e2318c4e5e9d422c98eaf19d1d90d876b29cd06ca7cb7546d0fff7b48":   signature[:32],
		"4fe86c09a064fe72bdbef73ba8e9c34df0cd2b53e9d65528c2c7f336d5dfc6e6":   signature[32:64],
		"a5d12a2d94b8ccb3ba55558229867dc13bfa3648":                           sealed,
	} {
		if !bytes.Equal(got, testutil.Hex(want)) {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, datagram := range testutil.Vectors(f) {
		f.Add(datagram)
	}
	signed := testutil.Vectors(f)["handshake-with-record"]
	f.Fuzz(func(t *testing.T, datagram []byte) {
		p, err := Parse(nodeB.ID, datagram)
		if err != nil {
			return
		}
		if s, err := Accept(nodeB, challengeData(0), p); err == nil && !bytes.Equal(datagram, signed) {
			if m, err := s.Open(p); err == nil {
				t.Errorf("a forged handshake gives %+v", m)
			}
		}
	})
}

func FuzzParseMessage(f *testing.F) {
	f.Add(testutil.Hex("03 c7 01 c5 820100 81ff"))
	f.Add(testutil.Hex("04 c6 01 02 c3 c180 c0"))
	f.Fuzz(func(t *testing.T, plain []byte) {
		if m, err := parseMessage(plain); err == nil {
			if again, err := parseMessage(m.encode()); !reflect.DeepEqual(again, m) {
				t.Errorf("%+v is read back as %+v, %v", m, again, err)
			}
		}
	})
}
