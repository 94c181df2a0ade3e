package hostcache

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

const (
	udpAttempts = 3
	udpTimeout  = 2 * time.Second

	// maxReferrals is how many of the caches that one cache names are tried.
	maxReferrals = 3

	// Bits of the extension "SCP".
	wantUltrapeers = 0x01
	wantIPv6       = 0x04
)

// cacheReply is what a UDP host cache knows.
type cacheReply struct {
	peers  []netip.AddrPort
	caches []string // as the sender wrote them
}

// AskUDP returns the peers that the UDP host cache at uhc://host:port lists.
func AskUDP(ctx context.Context, source string) ([]netip.AddrPort, error) {
	return seeds.AskHost(ctx, source, defaultPort, askWithReferrals)
}

// askWithReferrals turns to the caches that cache names, if it has no peers of its own scope.
func askWithReferrals(ctx context.Context, cache netip.AddrPort) ([]netip.AddrPort, error) {
	inScope := func(peer netip.AddrPort) bool { return scope.OfPeer(peer) == scope.OfPeer(cache) }
	reply, err := pingUDPCache(ctx, cache)
	if len(reply.caches) == 0 || slices.ContainsFunc(reply.peers, inScope) {
		return reply.peers, err
	}
	asked := map[netip.AddrPort]bool{cache: true}
	for _, text := range reply.caches[:min(len(reply.caches), maxReferrals)] {
		other, ok := resolveReferral(ctx, scope.OfPeer(cache), text)
		if !ok || asked[other] {
			continue
		}
		asked[other] = true
		if theirs, _ := pingUDPCache(ctx, other); slices.ContainsFunc(theirs.peers, inScope) { // or the next may answer
			return theirs.peers, nil
		}
	}
	return nil, errors.New("lists no address of its own scope, and the caches that it names gave none")
}

// resolveReferral keeps to the scope of the cache that named text. Only a public
// one may give names, since a look-up can leave any narrower scope.
func resolveReferral(ctx context.Context, from scope.Scope, text string) (netip.AddrPort, bool) {
	_, withPortErr := netip.ParseAddrPort(text)
	_, ipErr := netip.ParseAddr(strings.Trim(text, "[]"))
	if withPortErr != nil && ipErr != nil && from != scope.Public {
		return netip.AddrPort{}, false
	}
	addrs, _ := seeds.Resolve(ctx, text, defaultPort)
	for _, addr := range addrs {
		if scope.OfPeer(addr) == from {
			return addr, true
		}
	}
	return netip.AddrPort{}, false
}

func pingUDPCache(ctx context.Context, cache netip.AddrPort) (cacheReply, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(cache))
	if err != nil {
		return cacheReply{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	guid := wire.NewGUID()
	ping := wire.AppendPing(nil, guid, 1, wire.AppendGGEP(nil, wire.GGEPField{ID: "SCP", Data: []byte{wantUltrapeers | wantIPv6}}))
	for range udpAttempts {
		if _, err := conn.Write(ping); err != nil {
			return cacheReply{}, err
		}
		_ = conn.SetReadDeadline(time.Now().Add(udpTimeout))
		reply, err := awaitPong(conn, guid)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return reply, err
		}
	}
	return cacheReply{}, fmt.Errorf("no answer to %d pings", udpAttempts)
}

func awaitPong(conn net.Conn, guid wire.GUID) (cacheReply, error) {
	for buf := make([]byte, wire.MaxPayload); ; {
		n, err := conn.Read(buf)
		if err != nil {
			return cacheReply{}, err
		}
		if f, err := wire.NextFrame(buf[:n]); err == nil && f.Type() == wire.TypePong && f.GUID() == guid {
			return parseCacheReply(f.Payload())
		}
	}
}

func parseCacheReply(payload []byte) (reply cacheReply, err error) {
	pong, _ := wire.ParsePong(payload) // a short one has no extension
	isCache := false
	for ext := range pong.GGEP.All() {
		parse := wire.ParsePackedAddrs
		switch string(ext.ID) {
		case "IPP":
		case "IPP6":
			parse = wire.ParsePackedAddrs6
		case "PHC":
			data, _ := ext.Data(wire.MaxPayload) // the peers are good without it
			reply.caches, isCache = wire.ParseHostCaches(data), true
			continue
		default:
			continue
		}
		var addrs []netip.AddrPort
		data, err := ext.Data(wire.MaxPayload)
		if err == nil {
			addrs, err = parse(data)
		}
		if err != nil {
			return cacheReply{}, fmt.Errorf("its list of peers is %w", err)
		}
		reply.peers = append(reply.peers, addrs...)
		isCache = true
	}
	if !isCache {
		return cacheReply{}, errors.New("its pong lists no peers; is it a host cache?")
	}
	return reply, nil
}
