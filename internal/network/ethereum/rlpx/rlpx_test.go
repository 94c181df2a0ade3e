package rlpx

import (
	"bytes"
	"errors"
	"testing"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/testutil"
)

// The keys and nonces of EIP-8's vectors.
var (
	staticA    = private("49a7b37aa6f6645917e7b807e9d1c00d4fa71f18343b0d4122a4d2df64dd6fee")
	staticB    = private("b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291")
	ephemeralA = private("869d6ecf5211f1cc60418a13b9d870b22959d0c16f02bec714c960dd2298a32d")
	ephemeralB = private("e238eb8e04fee6511ab04c6dd3c89ce097b11f25d584863ac2b6d5b35b1847e4")
	nonceA     = testutil.Hex("7e968bba13b6c50e2c4cd7f241cc0d64d1ac25c7f5952df231ac6a2bda8ee5d6")
	nonceB     = testutil.Hex("559aead08264d5795d3909718cdd05abd49572e84fe55590eef31a88a08fdffd")
)

func private(digits string) *keys.Private { return keys.FromSecret([32]byte(testutil.Hex(digits))) }

func TestEIP8Handshakes(t *testing.T) {
	vectors := testutil.Vectors(t)
	for _, number := range []string{"2", "3"} {
		a, peer, err := readAuth(bytes.NewReader(vectors["auth"+number]), staticB)
		if err != nil || peer != staticA.Public || a.ephemeral != ephemeralA.Public || !bytes.Equal(a.nonce, nonceA) {
			t.Errorf("auth %s: %+v, %v", number, a, err)
		}
		b, err := readAck(bytes.NewReader(vectors["ack"+number]), staticA)
		if err != nil || b.ephemeral != ephemeralB.Public || !bytes.Equal(b.nonce, nonceB) {
			t.Errorf("ack %s: %+v, %v", number, b, err)
		}
	}
}

func TestEIP8Secrets(t *testing.T) {
	a, b := side{nonce: nonceA, message: testutil.Vectors(t)["auth2"]}, side{nonce: nonceB}
	s := deriveSecrets(ephemeralB.Agree(ephemeralA.Public), a, b)
	ingress := newConn(nil, staticB, s, b, a).in.mac
	ingress.Write([]byte("foo"))
	for want, got := range map[string][]byte{
		"80e8632c05fed6fc2a13b0f8d31a3cf645366239170ea067065aba8e28bac487": s.aes[:],
		"2ea74ec5dae199227dff1af715362700e989d889d7a493cb0639691efb8e5f98": s.mac[:],
		"0c7ec6340062cc46f5e9f1e3cf86f8c8c403c5a0964f5df0ebd34a75ddc86db5": ingress.Sum(nil),
	} {
		if !bytes.Equal(got, testutil.Hex(want)) {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestEIP8Hello(t *testing.T) {
	if name, err := parseHello(append([]byte{0x80}, testutil.Vectors(t)["hello"]...)); name != "kneth/v0.91/plan9" || err != nil {
		t.Errorf("%q, %v", name, err)
	}
}

func TestEachFormOfDisconnect(t *testing.T) {
	for _, frame := range []string{"01 c104", "01 04", "01 0204c104"} {
		if _, err := parseHello(testutil.Hex(frame)); !errors.Is(err, TooManyPeers) {
			t.Errorf("%s: %v", frame, err)
		}
	}
}

// pair returns two ends whose frames pass through wire.
func pair(wire *bytes.Buffer) (a, b *Conn) {
	sideA, sideB := side{nonce: nonceA}, side{nonce: nonceB}
	return newConn(wire, staticA, secrets{}, sideA, sideB), newConn(wire, staticB, secrets{}, sideB, sideA)
}

func TestOversizedFrame(t *testing.T) {
	a, b := pair(new(bytes.Buffer))
	_ = a.writeFrame(make([]byte, maxMessage+1))
	if _, err := b.readFrame(); err == nil {
		t.Error("it is read")
	}
}

func FuzzHandshake(f *testing.F) {
	vectors := testutil.Vectors(f)
	f.Add(vectors["ack2"])
	f.Add(vectors["auth2"])
	f.Fuzz(func(t *testing.T, data []byte) {
		// Anyone can encrypt to a public key, so the content is as hostile as the envelope.
		for _, message := range [][]byte{data, encrypt(staticA.Public, bytes.Clone(data))} {
			_, _, _ = readAuth(bytes.NewReader(message), staticA)
			if s, err := readAck(bytes.NewReader(message), staticA); err == nil && len(s.nonce) != nonceSize {
				t.Errorf("a nonce of %d bytes is accepted", len(s.nonce))
			}
		}
	})
}

func FuzzFrame(f *testing.F) {
	f.Add(append([]byte{0x80}, testutil.Vectors(f)["hello"]...), uint8(40))
	f.Fuzz(func(t *testing.T, content []byte, flip uint8) {
		_, _ = parseHello(content)
		wire := new(bytes.Buffer)
		a, b := pair(wire)
		_ = a.writeFrame(content)
		if got, err := b.readFrame(); len(content) <= maxMessage && !bytes.Equal(got, content) {
			t.Errorf("read back as %x, %v", got, err)
		}
		_ = a.writeFrame(content)
		wire.Bytes()[int(flip)%wire.Len()] ^= 1
		if _, err := b.readFrame(); err == nil {
			t.Error("a changed frame is accepted")
		}
	})
}
