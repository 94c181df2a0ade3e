package gnutella

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/wire"
)

// Crawler visits Gnutella nodes.
type Crawler struct{}

// The crawler's steps never vary.
var (
	fields = []wire.HeaderField{
		{Name: "User-Agent", Value: version.Agent()},
		{Name: "X-Ultrapeer", Value: "False"},
		{Name: "Accept-Encoding", Value: "deflate"}, // some clients refuse a link without
		{Name: "Crawler", Value: "0.1"},
	}
	request         = wire.AppendHandshake(nil, wire.Handshake{Line: wire.ConnectLine, Fields: fields})
	probe           = wire.AppendHandshake(nil, wire.Handshake{Line: wire.ConnectLine, Fields: fields[:len(fields)-1]})
	acknowledgement = wire.AppendHandshake(nil, wire.Handshake{Line: wire.StatusLine(handshake.StatusOK, "OK")})
)

// Visit asks for the neighbours in the handshake. A node that ignores that, and
// opens a link, is asked by a ping. One that has still named nobody is asked by UDP.
func (Crawler) Visit(ctx context.Context, dial crawl.Dialer, n node.Node) (crawl.Result, error) {
	res, rtt, err := askByTCP(ctx, dial, n.Key)
	if err == nil && len(res.Peers)+len(res.Leaves) == 0 && !res.Throttled {
		res.Peers, res.Leaves = askByUDP(ctx, dial, n.Key, rtt)
	}
	return res, err
}

// Probe starts a handshake that is no crawl, since clients allow two handshakes in a row but only one crawl.
func (Crawler) Probe(ctx context.Context, dial crawl.Dialer, n node.Node) error {
	conn, err := dial(ctx, "tcp", n.Key)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := conn.Write(probe); err != nil {
		return err
	}
	_, _, err = handshake.ReadStatus(conn, crawl.MaxReply)
	return err
}

// askByTCP also returns how long the node took to answer the handshake.
func askByTCP(ctx context.Context, dial crawl.Dialer, addr node.Key) (res crawl.Result, rtt time.Duration, err error) {
	start := time.Now()
	conn, err := dial(ctx, "tcp", addr)
	if err != nil {
		return res, 0, err
	}
	defer conn.Close()
	if _, err := conn.Write(request); err != nil {
		return res, 0, err
	}
	reply, rest, err := handshake.ReadStatus(conn, crawl.MaxReply)
	if err != nil {
		return res, 0, err
	}
	if speaksOnlyG2(&reply) {
		return res, 0, crawl.OtherNetwork
	}
	rtt = time.Since(start)
	res, listed := resultOf(&reply)
	switch code, reason := reply.Status(); {
	case code != handshake.StatusOK: // some vendors give their lists under a status of their own
		res.Throttled = code == handshake.StatusTooManyRequests
		res.Busy = !listed || code == 503 || code == 403
		res.Refusal = strings.TrimSpace(strconv.Itoa(code) + " " + reason)
	case listed:
		writeLast(conn, acknowledgement)
	default:
		link := handshake.Result{Remote: reply, Rest: rest, Inflate: reply.HasToken("Content-Encoding", "deflate")}
		res.Peers = node.Keys(pingNeighbours(client.New(conn, link), addr.Addr, rtt))
	}
	return res, rtt, nil
}

// speaksOnlyG2 reports a reply that refuses Gnutella, or would go on in Gnutella2,
// which has the same handshake. Envy and Shareaza end their headers early when
// they refuse, so only the status line shows it.
func speaksOnlyG2(reply *wire.Handshake) bool {
	code, reason := reply.Status()
	if code == handshake.StatusOK {
		return reply.HasToken("Content-Type", "application/x-gnutella2")
	}
	return strings.EqualFold(reason, "Wrong Protocol")
}

func resultOf(reply *wire.Handshake) (res crawl.Result, listed bool) {
	_, hasPeers := reply.Lookup("Peers")
	_, hasLeaves := reply.Lookup("Leaves")
	return crawl.Result{
		Agent:  reply.Get("User-Agent"),
		Peers:  node.Keys(handshake.Addrs(reply, "Peers")),
		Leaves: node.Keys(handshake.Addrs(reply, "Leaves")),
		Hints:  node.Keys(handshake.Alternatives(reply)),
	}, hasPeers || hasLeaves
}
