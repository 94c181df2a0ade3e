package skycoin

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

const (
	getp = "04000000 47455450"
	ping = "04000000 50494e47"
	pong = "04000000 504f4e47"
	getb = "14000000 47455442 0000000000000000 1400000000000000"
	// 192.0.2.1:6000 and 10.1.2.3:5798
	givp = "14000000 47495650 02000000 010200c0 7017 0302010a a616"

	mainKey = "0328c576d3f420e7682058a981173a4b374c7cc5ff55bf394d3cf57059bbe6456a"
	params  = "0a000000 00800000 03"
	agent   = "0e000000 736b79636f696e3a302e32372e31" // skycoin:0.27.1

	intro2014  = "0e000000 494e5452 78563412 a616 01000000"
	introToday = "4e000000 494e5452 78563412 7017 02000000 3c000000" + mainKey + params + agent
	withHash   = "6e000000 494e5452 78563412 7017 02000000 5c000000" + mainKey + params + agent +
		"0551a1e5af999fe8fff529f6f2ab341e1e33db95135eef1b2be44fe6981349f3"
)

func TestIntroBytes(t *testing.T) {
	today := newIntro(dialectToday, 0x12345678, 6000, "skycoin:0.27.1")
	for hex, want := range map[string]intro{intro2014: newIntro(dialect2014, 0x12345678, 5798, "unsent"), introToday: today, withHash: today} {
		message := testutil.Hex(hex)
		if got, err := parseIntro(message[headerSize:]); got != want || err != nil {
			t.Errorf("parsed %+v, %v; want %+v", got, err, want)
		}
		if got := introMessage(want); hex != withHash && !bytes.Equal(got, message) {
			t.Errorf("wrote %x, want %x", got, message)
		}
		for n := range len(message) - headerSize {
			if _, err := parseIntro(message[headerSize:][:n]); n != introSize && !errors.Is(err, wire.ErrShort) {
				t.Errorf("cut to %d bytes: %v", n, err)
			}
		}
	}
	if agent := ownAgent() + crawlerRemark; !agentPattern.MatchString(agent) {
		t.Errorf("today's nodes would refuse %q", agent)
	}
}

func TestPeersBytes(t *testing.T) {
	message := testutil.Hex(givp)
	want := []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:6000"), netip.MustParseAddrPort("10.1.2.3:5798")}
	if got, err := parsePeers(message[headerSize:]); !slices.Equal(got, want) || err != nil {
		t.Errorf("parsed %v, %v", got, err)
	}
	if got := peersMessage(want); !bytes.Equal(got, message) {
		t.Errorf("wrote %x", got)
	}
	if _, err := parsePeers(testutil.Hex("ffffffff 010200c0 7017")); !errors.Is(err, wire.ErrShort) {
		t.Errorf("a count of 4 billion: %v", err)
	}
}

// stutterer times out before each byte.
type stutterer struct {
	io.Reader
	ready bool
}

func (s *stutterer) Read(p []byte) (int, error) {
	s.ready = !s.ready
	if s.ready {
		return 0, iotest.ErrTimeout
	}
	return s.Reader.Read(p[:1])
}

// readAll returns each message as its ID and body.
func readAll(from io.Reader) (messages []string, err error) {
	for r := (reader{from: from}); ; {
		id, body, err := r.next()
		if err == nil {
			messages = append(messages, string(id)+string(body))
		} else if !errors.Is(err, iotest.ErrTimeout) {
			return messages, err
		}
	}
}

func TestReaderResumesAndSkips(t *testing.T) {
	stream := testutil.Hex(intro2014, getb, getp, ping, pong, givp)
	want := []string{string(stream[4:18]), "GETB", "GETP", "PING", "PONG", string(testutil.Hex(givp)[4:])}
	if got, err := readAll(&stutterer{Reader: bytes.NewReader(stream)}); !slices.Equal(got, want) || !errors.Is(err, io.EOF) {
		t.Errorf("read %q, %v", got, err)
	}
}

func FuzzReader(f *testing.F) {
	f.Add(testutil.Hex(intro2014, getb, getp, ping, pong, givp))
	f.Add(testutil.Hex(withHash, "0a000000 44495343 0500 00000000"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		messages, _ := readAll(bytes.NewReader(stream))
		if slowly, _ := readAll(&stutterer{Reader: bytes.NewReader(stream)}); !slices.Equal(messages, slowly) {
			t.Fatalf("at once %q, but slowly %q", messages, slowly)
		}
		for _, m := range messages {
			body := []byte(m[4:])
			if in, err := parseIntro(body); err == nil {
				if again, err := parseIntro(introMessage(in)[headerSize:]); again != in || err != nil {
					t.Fatalf("%+v came back as %+v, %v", in, again, err)
				}
			}
			if peers, err := parsePeers(body); err == nil && !bytes.HasPrefix(body, peersMessage(peers)[headerSize:]) {
				t.Fatalf("%x came back as %v", body, peers)
			}
		}
	})
}
