package gnutella

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/wire"
)

// pongSilence, beyond two round trips, ends the wait for more pongs.
const pongSilence = 500 * time.Millisecond

// Crawler visits Gnutella nodes.
type Crawler struct{}

// The crawler's two steps never vary.
var (
	request = wire.AppendHandshake(nil, wire.Handshake{Line: wire.ConnectLine, Fields: []wire.HeaderField{
		{Name: "User-Agent", Value: version.Agent()},
		{Name: "X-Ultrapeer", Value: "False"},
		{Name: "Accept-Encoding", Value: "deflate"}, // some clients refuse a link without
		{Name: "Crawler", Value: "0.1"},
	}})
	acknowledgement = wire.AppendHandshake(nil, wire.Handshake{Line: wire.StatusLine(handshake.StatusOK, "OK")})
)

// Visit asks for the neighbours in the handshake. A node that ignores that, and
// opens a link, is asked by a ping.
func (Crawler) Visit(ctx context.Context, dial crawl.Dialer, addr netip.AddrPort) (crawl.Result, error) {
	start := time.Now()
	conn, err := dial(ctx, "tcp", addr)
	if err != nil {
		return crawl.Result{}, err
	}
	defer conn.Close()
	if _, err := conn.Write(request); err != nil {
		return crawl.Result{}, err
	}
	reply, rest, err := handshake.ReadStatus(conn, crawl.MaxReply)
	if err != nil {
		return crawl.Result{}, err
	}
	res, listed := resultOf(&reply)
	switch code, _ := reply.Status(); {
	case code != handshake.StatusOK: // some vendors give their lists under a status of their own
		res.Throttled = code == handshake.StatusTooManyRequests
		res.Busy = !listed || code == 503 || code == 403
	case listed:
		writeLast(conn, acknowledgement)
	default:
		link := handshake.Result{Remote: reply, Rest: rest, Inflate: reply.HasToken("Content-Encoding", "deflate")}
		res.Peers = pingNeighbours(client.New(conn, link), addr, pongSilence+2*time.Since(start))
	}
	return res, nil
}

func resultOf(reply *wire.Handshake) (res crawl.Result, listed bool) {
	_, hasPeers := reply.Lookup("Peers")
	_, hasLeaves := reply.Lookup("Leaves")
	return crawl.Result{
		Agent:  reply.Get("User-Agent"),
		Peers:  handshake.Addrs(reply, "Peers"),
		Leaves: handshake.Addrs(reply, "Leaves"),
		Hints:  handshake.Alternatives(reply),
	}, hasPeers || hasLeaves
}

// pingNeighbours ends the handshake, and returns what pongs come until the link
// falls silent, fails or has sent too much. Nothing marks the last pong.
func pingNeighbours(link *client.Conn, addr netip.AddrPort, silence time.Duration) (peers []netip.AddrPort) {
	guid := wire.NewGUID()
	if link.Send(wire.AppendPing(slices.Clip(acknowledgement), guid, 2, nil)) != nil {
		return nil
	}
	silent := time.AfterFunc(2*silence, func() { _ = link.Close() })
	defer silent.Stop()
	own := append(handshake.Addrs(&link.Remote, "Listen-IP", "Node", "X-My-Address"), addr)
	for left := crawl.MaxReply; left > 0; {
		f, err := link.Receive()
		if err != nil {
			break
		}
		if left -= len(f); f.Type() != wire.TypePong || f.GUID() != guid || f.Hops() > 1 {
			continue
		}
		silent.Reset(silence)
		if pong, err := wire.ParsePong(f.Payload()); err == nil && !slices.Contains(own, pong.Addr) {
			peers = append(peers, pong.Addr)
		}
	}
	return peers
}
