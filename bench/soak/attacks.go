package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"sync"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

// attacks plays the hostile peers, and counts the drops that they must cause.
// Each returns once the server has dealt with it.
type attacks struct {
	server string

	mu       sync.Mutex
	expected map[string]uint64
}

func newAttacks(server string) *attacks {
	return &attacks{server: server, expected: map[string]uint64{}}
}

func (a *attacks) all() []func() error {
	return []func() error{
		func() error { return a.knock("bad_handshake", "GET / HTTP/1.1\r\n\r\n") },
		func() error { return a.knock("handshake_timeout", wire.ConnectLine+"\r\n") },
		a.onLink("flood", untrusted, handshake.Options{}, a.flood),
		a.onLink("deflate bomb", untrusted, handshake.Options{Deflate: true}, a.bomb),
		a.onLink("liar", untrusted, handshake.Options{}, a.lie),
		// Only a trusted link can ask fast enough to fill its queue soon.
		a.onLink("deaf peer", trusted, handshake.Options{}, a.neverRead),
	}
}

func (a *attacks) expect(reason string, n int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.expected[reason] += uint64(n)
}

// closedFor takes the error that ended a connection, which must be the server's doing.
func (a *attacks) closedFor(reason string, end error) error {
	if errors.Is(end, os.ErrDeadlineExceeded) {
		return fmt.Errorf("a connection was not closed for %s", reason)
	}
	a.expect(reason, 1)
	return nil
}

func (a *attacks) knock(reason, text string) error {
	conn, err := dial(untrusted, a.server)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, text); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, conn)
	return a.closedFor(reason, err)
}

func (a *attacks) onLink(name string, from netip.Addr, o handshake.Options, attack func(*client.Conn) error) func() error {
	return func() error {
		conn, err := openLink(from, a.server, o)
		if err == nil {
			defer conn.Close()
			err = attack(conn)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	}
}

// flood asks too often, and then announces a message of 4 GiB.
func (a *attacks) flood(conn *client.Conn) error {
	guid, unanswered := wire.NewGUID(), 500
	requests := bytes.Repeat(wire.AppendHorizonPing(nil, guid, ttl), unanswered)
	if err := conn.Send(append(requests, bytes.Repeat([]byte{0xff}, wire.HeaderSize)...)); err != nil {
		return err
	}
	f, err := conn.Receive()
	for ; err == nil; f, err = conn.Receive() {
		if f.GUID() == guid {
			unanswered--
		}
	}
	a.expect("request_rate", unanswered)
	return a.closedFor("payload_too_large", err)
}

var fourMiBOfSearches = bytes.Repeat(wire.AppendFrame(nil, wire.Header{Type: 0x80}, make([]byte, wire.MaxPayload)), 64)

func (a *attacks) bomb(conn *client.Conn) error {
	_ = conn.Send(fourMiBOfSearches) // the link may end before the write does
	_, err := io.Copy(io.Discard, conn)
	return a.closedFor("deflate_ratio", err)
}

// lie invents over a thousand peers, and reports four billion. All its links together stay under the 100,000 peers that
// one host may add in expireAfter, since the model cannot tell exactly how many would be refused.
func (a *attacks) lie(conn *client.Conn) error {
	var messages []byte
	for range 5 {
		var items wire.UltraPong
		for n := range wire.MaxUltraItems {
			addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 150, byte(rand.Uint32()), byte(n)}), 1+rand.N[uint16](60_000))
			items = wire.AppendUltraItem(items, wire.UltraItem{Addr: addr, Hops: rand.N[uint8](ttl), Flags: rand.N[wire.Flags](16)})
		}
		messages = wire.AppendUltraPong(messages, wire.GUID{}, items)
	}
	a.expect("report_too_large", 1)
	return deliver(conn, wire.AppendHorizonPong(messages, wire.GUID{}, wire.NewHorizonPong([]wire.HorizonRow{{Sharing: 4e9}}), 1))
}

func (a *attacks) neverRead(conn *client.Conn) (err error) {
	requests := bytes.Repeat(wire.AppendUltraPing(nil, wire.GUID{}, wire.UltraPing{Max: wire.MaxUltraItems}), 100)
	for err == nil {
		err = conn.Send(requests)
	}
	return a.closedFor("unsent_replies", err)
}
