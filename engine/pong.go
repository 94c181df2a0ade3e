package engine

import (
	"net/netip"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

const (
	pongFixedSize = 14
	// maxExtension bounds the GGEP data that is read from a pong.
	maxExtension = 1024

	bearShare = pool.Traits(wire.FlagBearShare)
	slotFlags = pool.Traits(wire.FlagUltrapeer | wire.FlagFreePeerSlot | wire.FlagFreeLeafSlot)
)

func (lp *loop) onPong(l *link, f wire.Frame, payload []byte) reason {
	if len(payload) < pongFixedSize {
		return dropMalformed
	}
	port, ip := le.Uint16(payload), netip.AddrFrom4([4]byte(payload[2:]))
	files, kib := le.Uint32(payload[6:]), le.Uint32(payload[10:])
	if ip == noIPv4 {
		ip = netip.IPv4Unspecified()
	}
	s := pool.Sighting{Addr: netip.AddrPortFrom(ip, port), Hops: f.Hops()}
	said, isUsual := usualExtensions(payload[pongFixedSize:])
	s.Traits, s.Known = said.traits|pool.Sharing*pool.Traits(min(files, 1)), said.known|pool.Sharing
	if !isUsual {
		block, _ := wire.ParseGGEP(payload[pongFixedSize:]) // vendors have put other things there
		for ext := range block.All() {
			if why := lp.readExtension(l, ext, &s); why != none {
				return why
			}
		}
	}
	if s.Hops == 0 {
		lp.identify(l, &s)
	}
	lp.peers.AddPong(l.source, s, files, kib)
	return none
}

// claims is what extensions say of a peer.
type claims struct{ traits, known pool.Traits }

// usualExtensions reads in one pass the GGEP block that nearly every pong has:
// valid, with short extensions, and none that gives an address or must be unpacked.
func usualExtensions(block []byte) (said claims, ok bool) {
	const magic, last, encodedOrReserved, idLength, oneByteLength = 0xc3, 0x80, 0x70, 0x0f, 0x40
	if len(block) == 0 || block[0] != magic {
		return claims{}, true
	}
	for rest := block[1:]; len(rest) > 2; {
		flags := rest[0]
		lengthAt := 1 + int(flags&idLength)
		if flags&encodedOrReserved != 0 || lengthAt == 1 || lengthAt >= len(rest) || rest[lengthAt]&0xc0 != oneByteLength {
			break
		}
		end := lengthAt + 1 + int(rest[lengthAt]&0x3f)
		if end > len(rest) || rest[1] == '6' || rest[1] == 'I' {
			break
		}
		said = said.with(rest[1:lengthAt], rest[lengthAt+1:end])
		if flags&last != 0 {
			return said, true
		}
		rest = rest[end:]
	}
	return claims{}, false
}

// with adds what the extension "VC" or "UP" says.
func (c claims) with(id, data []byte) claims {
	switch {
	case string(id) == "VC" && len(data) >= 4:
		c.known |= bearShare
		if string(data[:4]) == "BEAR" {
			c.traits |= bearShare
		}
	case string(id) == "UP" && len(data) >= 3:
		c.known |= slotFlags
		c.traits |= pool.Traits(wire.FlagUltrapeer | wire.FlagFreeLeafSlot*nonZero(data[1]) | wire.FlagFreePeerSlot*nonZero(data[2]))
	case string(id) == "UP":
		c.known |= pool.Traits(wire.FlagUltrapeer)
		c.traits |= pool.Traits(wire.FlagUltrapeer)
	}
	return c
}

// nonZero is 1 or 0, without a branch that random pongs would mispredict.
func nonZero(b byte) wire.Flags { return (wire.Flags(b) + 255) >> 8 }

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
	said := claims{s.Traits, s.Known}.with(ext.ID, data)
	s.Traits, s.Known = said.traits, said.known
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

// noIPv4 stands in gtk-gnutella's pongs if it has no such address, or does not know it.
var noIPv4 = netip.AddrFrom4([4]byte{127, 0, 0, 0})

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
