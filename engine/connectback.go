package engine

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

// maxLimitedHosts is how many hosts each of the limits below remembers.
const maxLimitedHosts = 8192

// outOfBandLimits bounds what peers can make this node send outside their links.
type outOfBandLimits struct {
	connectBacks [transports]*pace.HostLimiter
	pings        *pace.HostLimiter
	dials        errgroup.Group
}

func (c *outOfBandLimits) init() {
	for over := range transports {
		c.connectBacks[over] = pace.NewHostLimiter(connectBackEvery, 1, maxLimitedHosts)
	}
	c.pings = pace.NewHostLimiter(time.Second/requestsPerSecond, requestBurst, maxLimitedHosts)
	c.dials.SetLimit(maxConnectBacks)
}

// connectBackTarget is always at the link's own IP address.
func (lp *loop) connectBackTarget(l *link, over transport, port uint16, err error) (netip.AddrPort, reason) {
	ip := l.slot.remote.Addr()
	switch {
	case err != nil || port == 0:
		return netip.AddrPort{}, dropMalformed
	case !l.trusted && !lp.engine.outOfBand.connectBacks[over].Allow(ip, lp.engine.started.Add(lp.now), 1):
		return netip.AddrPort{}, dropConnectBack
	}
	return netip.AddrPortFrom(ip, port), none
}

func (lp *loop) onTCPConnectBack(l *link, _ wire.Frame, body []byte) reason {
	port, err := wire.ParseTCPConnectBack(body)
	target, why := lp.connectBackTarget(l, overTCP, port, err)
	if why == none && !lp.engine.outOfBand.dials.TryGo(func() error { return lp.engine.connectBack(target) }) {
		return dropConnectBack
	}
	return why
}

func (e *Engine) connectBack(target netip.AddrPort) error {
	conn, err := e.connect(target.String())
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = io.WriteString(conn, wire.ConnectBackGreeting)
	return err
}

func (lp *loop) onUDPConnectBack(l *link, _ wire.Frame, body []byte) reason {
	port, guid, err := wire.ParseUDPConnectBack(body)
	target, why := lp.connectBackTarget(l, overUDP, port, err)
	if why == none {
		_ = lp.engine.writeUDP(lp.engine.udp, wire.AppendPing(nil, guid, 1, nil), target) // like any datagram, it may be lost
	}
	return why
}

// serveUDP answers pings. A datagram's source may be forged, so no peer is learnt from
// it, and the reply is one pong of the smallest size.
func (e *Engine) serveUDP() {
	in, out := make([]byte, 2048), []byte(nil)
	for {
		n, from, err := e.udp.ReadFromUDPAddrPort(in)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		f, frameErr := wire.NextFrame(in[:n])
		sender := e.mapAddr(scope.Canonical(from))
		switch ip := sender.Addr(); {
		case err != nil || frameErr != nil || scope.OfPeer(sender) == scope.None:
			e.drops[dropUDP].Add(1)
		case f.Type() != wire.TypePing: // such as the pong to a connect-back
		case e.firewall.isToken(f.GUID()):
			e.firewall.prove(overUDP, scope.Of(ip), e.now())
		case !e.trusts(ip) && !e.outOfBand.pings.Allow(ip, e.clock.Now(), 1):
			e.drops[dropUDP].Add(1)
		default:
			out = wire.AppendPong(out[:0], f.GUID(), 1, 0, wire.Pong{Addr: e.self.shownTo(ip, e.self.nearest(ip))})
			_ = e.writeUDP(e.udp, out, sender)
		}
	}
}
