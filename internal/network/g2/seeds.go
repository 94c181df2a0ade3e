package g2

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/wire"
)

const (
	seedTimeout = 5 * time.Second
	// contentType turns Gnutella's handshake into Gnutella2's.
	contentType = "application/x-gnutella2"
	tryHubs     = "X-Try-Hubs"
)

// askHubCache asks a ukhl cache, or any node, for the hubs that it knows.
func askHubCache(ctx context.Context, url string) ([]netip.AddrPort, error) {
	s := newSession(crawl.Config{Timeout: seedTimeout, Logger: slog.New(slog.DiscardHandler)})
	defer s.Close()
	return seeds.AskHost(ctx, url, defaultPort, func(ctx context.Context, cache netip.AddrPort) ([]netip.AddrPort, error) {
		answer, _, err := s.ask(ctx, cache, askKnownHubs)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, fmt.Errorf("no answer to %d requests; Shareaza and Envy ignore those from private addresses", firstTries)
		}
		if err != nil {
			return nil, err
		}
		return parseHubsAnswer(answer)
	})
}

// askByHandshake returns the hubs that a node suggests, and the node if it is one.
func askByHandshake(ctx context.Context, url string) ([]netip.AddrPort, error) {
	return seeds.AskHost(ctx, url, defaultPort, func(ctx context.Context, node netip.AddrPort) ([]netip.AddrPort, error) {
		reply, err := startHandshake(ctx, node)
		if err != nil {
			return nil, err
		}
		hubs := handshake.Addrs(&reply, tryHubs, "X-Try-DNA-Hubs")
		isG2 := reply.HasToken("Content-Type", contentType)
		if isG2 && (reply.HasToken("X-Hub", "True") || reply.HasToken("X-Ultrapeer", "True")) {
			hubs = append(hubs, node)
		}
		if !isG2 && len(hubs) == 0 {
			return nil, fmt.Errorf("it names no hub and does not offer Gnutella2: %.80q", reply.Line)
		}
		return hubs, nil
	})
}

// startHandshake returns the node's reply, and declines the link if one is offered.
func startHandshake(ctx context.Context, node netip.AddrPort) (wire.Handshake, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*seedTimeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", node.String())
	if err != nil {
		return wire.Handshake{}, err
	}
	defer conn.Close()
	defer netutil.Interrupt(ctx, conn)()
	_, err = conn.Write(wire.AppendHandshake(nil, wire.Handshake{Line: wire.ConnectLine, Fields: []wire.HeaderField{
		{Name: "User-Agent", Value: version.Agent()},
		{Name: "Accept", Value: contentType},
		{Name: "X-Hub", Value: "False"},
		{Name: "X-Ultrapeer", Value: "False"},
	}}))
	if err != nil {
		return wire.Handshake{}, err
	}
	reply, _, err := handshake.ReadStatus(conn, crawl.MaxReply)
	if code, _ := reply.Status(); err == nil && code == handshake.StatusOK {
		_, _ = conn.Write(wire.AppendHandshake(nil, wire.Handshake{Line: wire.StatusLine(503, "Only asking for hubs")}))
	}
	return reply, err
}
