package engine

import (
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

const (
	cachedPongs = 10
	slotFlags   = wire.FlagUltrapeer | wire.FlagFreePeerSlot | wire.FlagFreeLeafSlot
)

// vendorCode says which extension "VC" a pong carries.
type vendorCode uint8

const (
	noVendor vendorCode = iota
	ownVendor
	bearShareVendor
	vendorCodes
)

// pongExtensions holds the GGEP block for each vendor code and set of flags.
var pongExtensions = func() (blocks [vendorCodes][slotFlags + 1]wire.GGEP) {
	for vendor := range vendorCodes {
		for flags := range blocks[vendor] {
			blocks[vendor][flags] = wire.AppendGGEP(nil, pongFields(vendor, wire.Flags(flags))...)
		}
	}
	return blocks
}()

func pongFields(vendor vendorCode, flags wire.Flags) (fields []wire.GGEPField) {
	if vendor != noVendor { // a code and a version
		fields = append(fields, wire.GGEPField{ID: "VC", Data: []byte([...]string{ownVendor: "HRZD\x10", bearShareVendor: "BEAR\x00"}[vendor])})
	}
	if flags&wire.FlagUltrapeer != 0 { // a version, free leaf slots, free peer slots
		slots := []byte{1, uint8(min(flags&wire.FlagFreeLeafSlot, 1)), uint8(flags & wire.FlagFreePeerSlot)}
		fields = append(fields, wire.GGEPField{ID: "UP", Data: slots})
	}
	return fields
}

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
		Max:     cachedPongs,
		MaxHops: f.TTL() - 1,
		// Two caches with long memories would keep a dead peer alive between them.
		SkipOwn: l.isHorizond(),
	})
	for i := range lp.sample {
		peer, vendor := &lp.sample[i], noVendor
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

func (lp *loop) sendPong(l *link, ping wire.Frame, peer *pool.Peer, vendor vendorCode) {
	pong := wire.Pong{Addr: peer.Addr, Files: peer.Files, KiB: peer.KiB}
	switch ip := peer.Addr.Addr(); {
	case !l.ggep:
	case ip.Is6(): // only this node's own pong can be
		pong.GGEP = wire.AppendGGEP(nil, append(pongFields(vendor, peer.Flags), wire.GGEPField{ID: "6", Data: ip.AsSlice()})...)
	default:
		pong.GGEP = pongExtensions[vendor][peer.Flags&slotFlags]
	}
	lp.send(l, kindPong, wire.AppendPong(lp.out, ping.GUID(), min(ping.Hops(), 15)+1, peer.Hops, pong))
}

func (lp *loop) onBye(l *link, _ wire.Frame, payload []byte) reason {
	bye := client.ReadBye(payload)
	lp.engine.log.Debug("peer said bye", "remote", l.slot.remote, "code", bye.Code, "text", bye.Text)
	// 200 is a shutdown. The codes after it say that the peer wants other links.
	l.slot.evicted = bye.Code > 200 && bye.Code < 300
	l.ending = closeBye
	return none
}
