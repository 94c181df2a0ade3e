package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

const (
	ttl          = 7
	churnLinks   = 32
	peersPerLink = 200
	// The links draw from so few peers that their views overlap and disagree.
	churnPeers = 4000
)

var trusted, untrusted = netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")

func dial(from netip.Addr, server string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: patience}
	if from != trusted { // which the system picks by itself, and more cheaply
		dialer.LocalAddr = &net.TCPAddr{IP: from.AsSlice()}
	}
	conn, err := dialer.Dial("tcp", server)
	if err != nil {
		return nil, err
	}
	_ = conn.(*net.TCPConn).SetLinger(0) // a close is a reset, and frees the port at once
	return conn, conn.SetDeadline(time.Now().Add(patience))
}

func openLink(from netip.Addr, server string, o handshake.Options) (*client.Conn, error) {
	conn, err := dial(from, server)
	if err != nil {
		return nil, err
	}
	return client.Open(context.Background(), conn, o)
}

// deliver returns once the server has handled the messages.
func deliver(conn *client.Conn, messages []byte) error {
	_ = conn.SetDeadline(time.Now().Add(patience))
	if err := conn.Send(messages); err != nil {
		return err
	}
	_, err := conn.Horizon(context.Background(), 1)
	return err
}

// witness is an honest link, and all that it tells.
type witness struct {
	conn   *client.Conn
	report [ttl]wire.HorizonRow
	peers  [peersPerLink]sighting
}

type sighting struct {
	wire.UltraItem
	files uint32
}

func (w *witness) tell() error {
	var items wire.UltraPong
	for _, p := range w.peers {
		items = wire.AppendUltraItem(items, p.UltraItem)
	}
	messages := wire.AppendUltraPong(nil, wire.NewGUID(), items)
	for _, p := range w.peers {
		messages = wire.AppendPong(messages, wire.GUID{}, 1, p.Hops, wire.Pong{Addr: p.Addr, Files: p.files})
	}
	return deliver(w.conn, wire.AppendHorizonPong(messages, wire.GUID{}, wire.NewHorizonPong(w.report[:]), ttl))
}

// churn keeps replacing its links. One speaks at a time, so that the model
// knows whose word on a peer is the latest.
type churn struct {
	server string
	random *rand.Rand
	links  []*witness // oldest first
	opened int
}

func newChurn(server string, seed uint64) *churn {
	return &churn{server: server, random: rand.New(rand.NewPCG(seed, 0))}
}

func (c *churn) replaceOne() (err error) {
	if len(c.links) == churnLinks {
		message := wire.AppendHorizonPing(nil, wire.GUID{}, ttl)
		_ = c.links[0].conn.Send(message[:c.random.IntN(len(message))]) // it is reset mid-frame
		_ = c.links[0].conn.Close()
		c.links = c.links[1:]
	}
	c.opened++
	o := handshake.Options{Deflate: c.opened%4 == 0}
	if c.opened%3 != 0 {
		o.Listen = netip.AddrPortFrom(trusted, uint16(1+c.opened%1000))
	}
	w := c.invent()
	w.conn, err = openLink(trusted, c.server, o)
	if err == nil {
		c.links = append(c.links, w)
		err = w.tell()
	}
	if err != nil {
		return fmt.Errorf("honest link %d: %w", c.opened, err)
	}
	return nil
}

func (c *churn) invent() *witness {
	w, r := new(witness), c.random
	for i := range w.report {
		w.report[i] = wire.HorizonRow{Sharing: r.Uint32N(10_000), BearShare: r.Uint32N(1000), Authenticated: r.Uint32N(100)}
	}
	for i := range w.peers {
		n := r.IntN(churnPeers)
		addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 100, byte(n >> 8), byte(n)}), 6346)
		w.peers[i] = sighting{wire.UltraItem{Addr: addr, Hops: uint8(r.IntN(ttl)), Flags: wire.Flags(r.IntN(16))}, r.Uint32N(2)}
	}
	return w
}

// repeat keeps what the open links have told from expiring.
func (c *churn) repeat() error {
	for _, w := range c.links {
		if err := w.tell(); err != nil {
			return err
		}
	}
	return nil
}

func (c *churn) close() {
	for _, w := range c.links {
		_ = w.conn.Close()
	}
	c.links = nil
}

// model returns the figures by hop once all else has expired.
func (c *churn) model() []counters.Hop {
	hops := make([]counters.Hop, ttl)
	for i := range hops {
		hops[i].Hop = i + 1
	}
	peers := map[netip.AddrPort]sighting{}
	for _, w := range c.links {
		hops[0].Direct.Nodes++
		for i, row := range w.report {
			hops[i].Reported.Sharing += uint64(row.Sharing)
			hops[i].Reported.BearShare += uint64(row.BearShare)
			hops[i].Reported.Authenticated += uint64(row.Authenticated)
		}
		for _, p := range w.peers {
			if before, seen := peers[p.Addr]; seen {
				p.Hops = min(p.Hops, before.Hops)
			}
			peers[p.Addr] = p
		}
	}
	for _, p := range peers {
		direct := &hops[p.Hops].Direct
		direct.Nodes++
		direct.Sharing += uint64(p.files)
		if p.Flags&wire.FlagBearShare != 0 {
			direct.BearShare++
		}
	}
	return hops
}
