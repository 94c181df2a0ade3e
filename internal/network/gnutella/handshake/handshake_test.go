package handshake

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/horizond/horizond/wire"
)

const (
	request = "GNUTELLA CONNECT/0.6\r\n"
	ok      = "GNUTELLA/0.6 200 OK\r\n"
)

// outcome is all that a handshake shows of itself.
type outcome struct {
	Result
	err        error
	sent, rest string
}

func run(role string, in io.Reader, o Options) (out outcome) {
	var sent bytes.Buffer
	conn := struct {
		io.Reader
		io.Writer
	}{in, &sent}
	if role == initiator {
		out.Result, out.err = Connect(conn, o)
	} else {
		out.Result, out.err = Accept(conn, o, func(*wire.Handshake, *Options) *Refusal { return nil })
	}
	unread, _ := io.ReadAll(in)
	out.sent, out.rest = sent.String(), string(out.Rest)+string(unread)
	return out
}

func TestWhatIsSent(t *testing.T) {
	o := Options{Agent: "a/1\r\nEvil: 1", Leaf: true, Listen: netip.MustParseAddrPort("[2001:db8::1]:6346"), RemoteIP: netip.MustParseAddr("192.0.2.1"), Deflate: true}
	const headers = "User-Agent: a/1  Evil: 1\r\nRemote-IP: 192.0.2.1\r\nX-Ultrapeer: False\r\nListen-IP: [2001:db8::1]:6346\r\n" +
		"Vendor-Message: 0.1\r\nGGEP: 0.5\r\nBye-Packet: 0.1\r\nAccept-Encoding: deflate\r\n"
	const offer, agreed = "accept-encoding: gzip, Deflate\r\n\r\n", "Content-Encoding: deflate\r\n\r\n"
	for role, c := range map[string]struct{ in, want string }{
		initiator: {ok + offer, request + headers + "\r\n" + ok + agreed},
		responder: {request + offer + ok + "\r\n", ok + headers + agreed},
	} {
		got := run(role, strings.NewReader(c.in+"messages"), o)
		if got.err != nil || got.sent != c.want || got.rest != "messages" || !got.Deflate || got.Inflate {
			t.Errorf("%s: got %+v, want it to send %q", role, got, c.want)
		}
	}
}

func TestFailures(t *testing.T) {
	for _, c := range []struct {
		role, in string
		want     error
	}{
		{responder, "\n\n", ErrConnectBack},
		{responder, "GET / HTTP/1.1\r\n", wire.ErrMalformed},
		{responder, request + "\r\n" + request + "\r\n", wire.ErrMalformed},
		{responder, request + "X-Horizond-Node: me\r\n\r\n", ErrSelf},
		{responder, request + "\r\n", io.EOF},
		{responder, request + strings.Repeat("X: y\r\n", 3000), wire.ErrTooLarge},
		{initiator, "GNUTELLA/0.6 OK\r\n\r\n", wire.ErrMalformed},
		{initiator, "GNUTELLA/0.6 409 No\r\nX-Horizond-Node: me\r\n\r\n", ErrSelf},
		{initiator, "", io.EOF},
	} {
		if got := run(c.role, strings.NewReader(c.in), Options{NodeID: "me"}); !errors.Is(got.err, c.want) {
			t.Errorf("%s given %.60q: got %v, want %v", c.role, c.in, got.err, c.want)
		}
	}
}

func TestARefusalKeepsItsAlternatives(t *testing.T) {
	got := run(initiator, strings.NewReader("GNUTELLA/0.6 204 Shielded\r\nX-Try: 192.0.2.3:3\r\n"+
		"x-try-ultrapeers: 192.0.2.1:1 2024-10-21T12:14Z,\r\n\t[::ffff:192.0.2.2]:2, [fe80::1%eth0]:1, junk,\r\n\r\n"), Options{})
	refusal, refused := errors.AsType[*Refusal](got.err)
	if !refused {
		t.Fatalf("got %v, want a refusal", got.err)
	}
	if addrs := fmt.Sprint(Alternatives(&refusal.Handshake)); addrs != "[192.0.2.1:1 192.0.2.2:2 192.0.2.3:3]" {
		t.Errorf("alternatives: %s", addrs)
	}
}

// fuzzRole holds a handshake to the same outcome however its bytes arrive, to
// its size limit, to losing no message, and to authenticating no stranger.
func fuzzRole(f *testing.F, role string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	const limit = 300
	o := Options{NodeID: "me", Secret: []byte("secret"), Deflate: true, MaxBytes: limit}
	f.Fuzz(func(t *testing.T, in string) {
		whole := run(role, strings.NewReader(in), o)
		dripped := run(role, iotest.OneByteReader(strings.NewReader(in)), o)
		if fmt.Sprint(whole.err) != fmt.Sprint(dripped.err) || !slices.Equal(whole.Remote.Fields, dripped.Remote.Fields) {
			t.Fatalf("at once: %+v\nbyte by byte: %+v", whole, dripped)
		}
		if whole.Authenticated {
			t.Error("authenticated without the secret")
		}
		if used, cut := strings.CutSuffix(in, whole.rest); whole.err == nil && (!cut || len(used) > limit || whole.rest != dripped.rest) {
			t.Errorf("left %q at once, and %q byte by byte", whole.rest, dripped.rest)
		}
		for sent := []byte(whole.sent); len(sent) > 0; {
			_, size, err := wire.ParseHandshake(sent)
			if err != nil {
				t.Fatalf("sent %q: %v", whole.sent, err)
			}
			sent = sent[size:]
		}
	})
}

func FuzzAccept(f *testing.F) {
	fuzzRole(f, responder, "\n\n", "\n\nx", "GNUTELLA CONNECT/0.4\n\n", request+strings.Repeat("X: y\r\n", 60),
		request+"Accept-Encoding: deflate\r\nX-Horizond-Nonce: 1\r\n folded\r\n\r\n"+ok+"X-Horizond-Proof: 00\r\n\r\nrest")
}

func FuzzConnect(f *testing.F) {
	fuzzRole(f, initiator, "GNUTELLA/0.6 503 Full\nX-Try: 192.0.2.1:1\n\n", "HTTP/1.1 200 OK\r\n\r\n",
		ok+"Content-Encoding: deflate\r\nX-Horizond-Nonce: 1\r\nX-Horizond-Proof: 00\r\n\r\nrest")
}
