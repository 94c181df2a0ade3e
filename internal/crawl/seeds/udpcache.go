package seeds

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

const (
	udpAttempts = 3
	udpTimeout  = 2 * time.Second

	// maxReferrals is how many of the caches that one cache names are tried.
	maxReferrals = 3
	referralPort = 6346

	// Bits of the extension "SCP".
	wantUltrapeers = 0x01
	wantIPv6       = 0x04
)

// cacheReply is what a UDP host cache knows.
type cacheReply struct {
	peers  []netip.AddrPort
	caches []string // as the sender wrote them
}

func askUDPCache(ctx context.Context, hostport string, defaultPort uint16) ([]netip.AddrPort, error) {
	caches, err := Resolve(ctx, hostport, defaultPort)
	for _, cache := range caches {
		var addrs []netip.AddrPort
		addrs, err = askWithReferrals(ctx, cache)
		if err == nil {
			return addrs, nil
		}
	}
	return nil, fmt.Errorf("uhc://%s: %w", hostport, err)
}

// askWithReferrals turns to the caches that cache names, if it has no peers itself.
func askWithReferrals(ctx context.Context, cache netip.AddrPort) ([]netip.AddrPort, error) {
	reply, err := pingUDPCache(ctx, cache)
	if err != nil {
		return nil, err
	}
	addrs, err := within(scope.OfPeer(cache), reply.peers)
	if err == nil || len(reply.caches) == 0 {
		return addrs, err
	}
	asked := map[netip.AddrPort]bool{cache: true}
	for _, text := range reply.caches[:min(len(reply.caches), maxReferrals)] {
		other, ok := resolveReferral(ctx, scope.OfPeer(cache), text)
		if !ok || asked[other] {
			continue
		}
		asked[other] = true
		theirs, _ := pingUDPCache(ctx, other) // the next may answer
		if addrs, err := within(scope.OfPeer(cache), theirs.peers); err == nil {
			return addrs, nil
		}
	}
	return nil, fmt.Errorf("%w, and the caches that it names gave none", err)
}

// resolveReferral keeps to the scope of the cache that named text. Only a public
// one may give names, since a look-up can leave any narrower scope.
func resolveReferral(ctx context.Context, from scope.Scope, text string) (netip.AddrPort, bool) {
	h, err := parseHost(text, referralPort)
	if err != nil || !h.ip.IsValid() && from != scope.Public {
		return netip.AddrPort{}, false
	}
	addrs, _ := h.resolve(ctx)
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
	var peers list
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
		peers.add(addrs...)
		isCache = true
	}
	if !isCache {
		return cacheReply{}, errors.New("its pong lists no peers; is it a host cache?")
	}
	reply.peers = peers.addrs
	return reply, nil
}
