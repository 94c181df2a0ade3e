package engine

import (
	"net/netip"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

const (
	cachedPongs = 10
	// maxExtension bounds the GGEP data that is read from a pong.
	maxExtension = 1024

	bearShare = pool.Traits(wire.FlagBearShare)
	slotFlags = pool.Traits(wire.FlagUltrapeer | wire.FlagFreePeerSlot | wire.FlagFreeLeafSlot)
)

// Data of the extension "VC": a vendor code and a version.
var ownVendor, bearShareVendor = []byte("HRZD\x10"), []byte("BEAR\x00")

func (lp *loop) onPing(l *link, f wire.Frame, _ []byte) reason {
	if !l.mayRequest() {
		return dropRate
	}
	own := pool.Peer{Addr: l.shown}
	if !l.asLeaf {
		own.Flags = wire.FlagUltrapeer
		if lp.engine.hasFreeSlot.Load() {
			own.Flags |= wire.FlagFreePeerSlot | wire.FlagFreeLeafSlot
		}
	}
	lp.sendPong(l, f, &own, ownVendor)
	if f.TTL() < 2 {
		return none
	}
	lp.sample = lp.peers.AppendPeers(lp.sample[:0], l.source, pool.Selection{
		UltraPing: wire.UltraPing{Max: cachedPongs},
		MaxHops:   f.TTL() - 1,
		// Two caches with long memories would keep a dead peer alive between them.
		SkipOwn: l.isHorizond(),
	})
	for i := range lp.sample {
		peer, vendor := &lp.sample[i], []byte(nil)
		if peer.Flags&wire.FlagBearShare != 0 {
			vendor = bearShareVendor
		}
		if peer.Sharing { // even if the number has been forgotten
			peer.Files = max(peer.Files, 1)
		}
		if peer.Addr != l.slot.neighbour.Addr {
			lp.sendPong(l, f, peer, vendor)
		}
	}
	return none
}

func (lp *loop) sendPong(l *link, ping wire.Frame, peer *pool.Peer, vendor []byte) {
	fields := make([]wire.GGEPField, 0, 3)
	if vendor != nil {
		fields = append(fields, wire.GGEPField{ID: "VC", Data: vendor})
	}
	if peer.Flags&wire.FlagUltrapeer != 0 {
		// A version, free leaf slots, free peer slots.
		slots := []byte{1, uint8(min(peer.Flags&wire.FlagFreeLeafSlot, 1)), uint8(peer.Flags & wire.FlagFreePeerSlot)}
		fields = append(fields, wire.GGEPField{ID: "UP", Data: slots})
	}
	if ip := peer.Addr.Addr(); ip.Is6() {
		fields = append(fields, wire.GGEPField{ID: "6", Data: ip.AsSlice()})
	}
	lp.ggep = lp.ggep[:0]
	if l.ggep {
		lp.ggep = wire.AppendGGEP(lp.ggep, fields...)
	}
	pong := wire.Pong{Addr: peer.Addr, Files: peer.Files, KiB: peer.KiB, GGEP: lp.ggep}
	lp.send(l, kindPong, wire.AppendPong(lp.out, ping.GUID(), min(ping.Hops(), 15)+1, peer.Hops, pong))
}

func (lp *loop) onPong(l *link, f wire.Frame, payload []byte) reason {
	pong, err := wire.ParsePong(payload)
	if err != nil {
		return dropMalformed
	}
	s := pool.Sighting{Addr: pong.Addr, Hops: f.Hops(), Known: pool.Sharing}
	if s.Addr.Addr() == noIPv4 {
		s.Addr = netip.AddrPortFrom(netip.IPv4Unspecified(), s.Addr.Port())
	}
	if pong.Files > 0 {
		s.Traits = pool.Sharing
	}
	for ext := range pong.GGEP.All() {
		if why := lp.readExtension(l, ext, &s); why != none {
			return why
		}
	}
	if s.Hops == 0 {
		lp.identify(l, &s)
	}
	if lp.peers.Add(l.source, s) {
		lp.engine.pool.SetLibrary(s.Addr, pong.Files, pong.KiB)
	}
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
	switch id := string(ext.ID); {
	case id == "VC" && len(data) >= 4:
		s.Known |= bearShare
		if string(data[:4]) == "BEAR" {
			s.Traits |= bearShare
		}
	case id == "UP" && len(data) >= 3:
		s.Known |= slotFlags
		s.Traits |= pool.Traits(wire.FlagUltrapeer | wire.FlagFreeLeafSlot*wire.Flags(min(data[1], 1)) | wire.FlagFreePeerSlot*wire.Flags(min(data[2], 1)))
	case id == "UP":
		s.Known |= pool.Traits(wire.FlagUltrapeer)
		s.Traits |= pool.Traits(wire.FlagUltrapeer)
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
		lp.peers.Flush() // the link manager takes the pool's lock inside its own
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

func (lp *loop) onBye(l *link, _ wire.Frame, payload []byte) reason {
	bye := client.ReadBye(payload)
	lp.engine.log.Debug("peer said bye", "remote", l.slot.remote, "code", bye.Code, "text", bye.Text)
	// 200 is a shutdown. The codes after it say that the peer wants other links.
	l.slot.evicted = bye.Code > 200 && bye.Code < 300
	l.ending = closeBye
	return none
}
