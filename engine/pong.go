package engine

import (
	"net/netip"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// maxExtension bounds the GGEP data that is read from a pong.
const maxExtension = 1024

// noIPv4 is 127.0.0.0, which gtk-gnutella sends if it has no IPv4 address, or does not know it.
const noIPv4 = 127

func (lp *loop) onPong(l *link, f wire.Frame) {
	pong, err := wire.ViewPong(f.Payload())
	if err != nil {
		lp.drop(dropMalformed)
		return
	}
	if claims, complete := pong.Claims(); complete && f.Hops() > 0 && uint32(pong.Addr()) != noIPv4 {
		lp.peers.AddPongView(l.source, pong, f.Hops(), claims)
	} else {
		lp.drop(lp.onUnusualPong(l, pong, f.Hops()))
	}
}

// onUnusualPong reads a pong that needs decoding, or whose node may have another address than it gives.
func (lp *loop) onUnusualPong(l *link, pong wire.PongView, hops uint8) reason {
	s := pool.Sighting{Addr: pong.Addr().AddrPort(), Hops: hops, Known: pool.Sharing}
	if uint32(pong.Addr()) == noIPv4 {
		s.Addr = netip.AddrPortFrom(netip.IPv4Unspecified(), s.Addr.Port())
	}
	if pong.Files() > 0 {
		s.Traits = pool.Sharing
	}
	for ext := range pong.GGEP().All() {
		if why := lp.readExtension(l, ext, &s); why != none {
			return why
		}
	}
	if hops == 0 {
		lp.identify(l, &s)
	}
	lp.peers.AddPong(l.source, s, pong.Files(), pong.KiB())
	return none
}

// readExtension adds to s what one GGEP extension of a pong says.
func (lp *loop) readExtension(l *link, ext wire.Extension, s *pool.Sighting) reason {
	switch string(ext.ID) {
	case "VC", "UP", "6", "IPP", "IPP6":
	default:
		return none
	}
	// Inflating costs as much as hundreds of pongs, however little comes of it.
	if ext.Deflated && !l.mayRequest() {
		return dropRate
	}
	data, err := ext.Data(maxExtension)
	if err != nil {
		return dropMalformed
	}
	claims := wire.Claims{}.With(ext.ID, data)
	s.Traits, s.Known = s.Traits|pool.Traits(claims.Flags), s.Known|pool.Traits(claims.Known)
	switch id := string(ext.ID); {
	case id == "6" && len(data) >= 16:
		// A node with both kinds of address is one peer, under the IPv4 one.
		if ip := netip.AddrFrom16([16]byte(data)); scope.Of(s.Addr.Addr()) == scope.None {
			s.Addr = netip.AddrPortFrom(ip.Unmap(), s.Addr.Port())
		}
	case (id == "IPP" || id == "IPP6") && l.mayRequest():
		// These come with no distance, so they are worth dialling but not counting.
		parse := wire.ParsePackedAddrs
		if id == "IPP6" {
			parse = wire.ParsePackedAddrs6
		}
		addrs, _ := parse(data)
		lp.engine.manager.addFromPeer(scope.Of(l.slot.remote.Addr()), addrs)
	}
	return none
}

// identify keeps a link's pong about itself from counting as a second peer.
func (lp *loop) identify(l *link, s *pool.Sighting) {
	known := l.slot.neighbour
	if s.Addr.Port() == 0 {
		return
	}
	// Behind NAT a node gives an address that only its own network can use.
	ip, remote := s.Addr.Addr(), l.slot.remote.Addr()
	if ip != remote && scope.Of(remote).Shares(scope.Of(ip)) {
		return
	}
	own := pool.Neighbour{Addr: netip.AddrPortFrom(remote, s.Addr.Port())}
	switch {
	case own == known:
		s.Addr = own.Addr
	case !known.Anonymous:
	case ip != remote: // it stays unnamed, but what it shares counts
		lp.peers.Link(l.source, known, s.Traits, s.Known)
	case lp.engine.slots.setAddr(l.slot, own):
		lp.peers.Link(l.source, own, lp.peers.Unlink(known), handshakeTraits)
		lp.engine.pool.SetAgent(own.Addr, l.slot.agent)
	}
}
