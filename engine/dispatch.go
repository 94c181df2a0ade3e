package engine

import (
	"github.com/horizond/horizond/wire"
)

// kind is a type of message, as it is handled and counted.
type kind uint8

const (
	kindOther kind = iota // searches, hits, route tables: skipped
	kindPing
	kindPong
	kindBye
	kindHSEP
	kindOtherVendor
	kindSupported
	kindHopsFlow
	kindHorizonPing
	kindHorizonPong
	kindTCPConnectBack
	kindUltraPong
	kindUltraPing
	kindChat
	kindUDPConnectBack
	kindCount

	firstVendorKind = kindSupported
)

type kindSet uint16

const everyKind kindSet = 1<<kindCount - 1

func (s kindSet) has(k kind) bool { return s&(1<<k) != 0 }

var kindOfType = [256]kind{
	wire.TypePing:           kindPing,
	wire.TypePong:           kindPong,
	wire.TypeBye:            kindBye,
	wire.TypeHSEP:           kindHSEP,
	wire.TypeVendor:         kindOtherVendor,
	wire.TypeStandardVendor: kindOtherVendor,
}

// kinds holds the name that each kind is counted under, and its vendor type.
var kinds = [kindCount]struct {
	name   string
	vendor wire.VendorType
}{
	kindOther:          {name: "other"},
	kindPing:           {name: "ping"},
	kindPong:           {name: "pong"},
	kindBye:            {name: "bye"},
	kindHSEP:           {name: "hsep"},
	kindOtherVendor:    {name: "other_vendor"},
	kindSupported:      {"messages_supported", wire.VendorSupported},
	kindHopsFlow:       {"hops_flow", wire.VendorHopsFlow},
	kindHorizonPing:    {"horizon_ping", wire.VendorHorizonPing},
	kindHorizonPong:    {"horizon_pong", wire.VendorHorizonPong},
	kindTCPConnectBack: {"tcp_connect_back", wire.VendorTCPConnectBack},
	kindUltraPong:      {"ultra_pong", wire.VendorUltraPong},
	kindUltraPing:      {"ultra_ping", wire.VendorUltraPing},
	kindChat:           {"chat", wire.VendorChat},
	kindUDPConnectBack: {"udp_connect_back", wire.VendorUDPConnectBack},
}

// A handler gets a message's payload or, for a vendor message, what follows the
// vendor type. It returns why it dropped the message, or none.
type handler func(lp *loop, l *link, f wire.Frame, body []byte) reason

// handlers has those of an engine, but for the kinds that dispatch calls itself.
type handlers [kindCount]handler

func handlersFor(cfg *Config) handlers {
	h := handlers{
		kindPing:           (*loop).onPing,
		kindBye:            (*loop).onBye,
		kindHSEP:           (*loop).onHSEP,
		kindSupported:      (*loop).onSupported,
		kindHopsFlow:       (*loop).onHopsFlow,
		kindTCPConnectBack: (*loop).onTCPConnectBack,
		kindUltraPong:      (*loop).onUltraPong,
		kindUDPConnectBack: (*loop).onUDPConnectBack,
	}
	if cfg.Chat {
		h[kindChat] = (*loop).onChat
	}
	return h
}

// supportedTypes returns the list for Messages Supported.
func supportedTypes(cfg *Config) (types []wire.VendorType) {
	for k := firstVendorKind; k < kindCount; k++ {
		if off := k == kindHorizonPing && cfg.Leaf || k == kindChat && !cfg.Chat; !off {
			types = append(types, kinds[k].vendor)
		}
	}
	return types
}

// kindOfVendor is a switch so that the compiler rejects a type that is listed twice.
func kindOfVendor(t wire.VendorType) kind {
	switch t {
	case wire.VendorSupported:
		return kindSupported
	case wire.VendorHopsFlow:
		return kindHopsFlow
	case wire.VendorHorizonPing:
		return kindHorizonPing
	case wire.VendorHorizonPong:
		return kindHorizonPong
	case wire.VendorTCPConnectBack:
		return kindTCPConnectBack
	case wire.VendorUltraPong:
		return kindUltraPong
	case wire.VendorUltraPing:
		return kindUltraPing
	case wire.VendorChat:
		return kindChat
	case wire.VendorUDPConnectBack:
		return kindUDPConnectBack
	}
	return kindOtherVendor
}

// dispatch handles the whole messages that start data, and returns the rest. It calls
// the handlers of the cheapest kinds itself, since the table would add a sixth to their cost.
func (lp *loop) dispatch(l *link, data []byte) []byte {
	for l.ending == none && !l.closed {
		f, err := wire.NextFrame(data)
		if err != nil {
			break
		}
		k := kindOfType[f.Type()]
		if k == kindOtherVendor {
			if t, _, err := wire.ParseVendor(f); err == nil {
				k = kindOfVendor(t)
			}
		}
		b := batch{f, int32(len(f)), 1}
		if batchedKinds.has(k) && mayStartBatch(data, len(f)) {
			b = batchAt(data, len(f))
		}
		lp.received(l, k, b.len(), len(b.data))
		data = data[len(b.data):]
		switch k {
		case kindPong:
			lp.onPong(l, f)
			continue // which has no reply
		case kindHorizonPing:
			lp.onHorizonPings(l, b)
		case kindHorizonPong:
			lp.onHorizonPongs(l, b)
		case kindUltraPing:
			lp.onUltraPings(l, b)
		default:
			lp.drop(lp.handle(l, k, f))
		}
		if len(lp.out) > flushAbove {
			lp.flush(l)
		}
	}
	lp.applyReport(l)
	return data
}

func (lp *loop) handle(l *link, k kind, f wire.Frame) reason {
	h := lp.engine.handlers[k]
	if !f.Type().IsVendor() {
		if h == nil {
			return none
		}
		return h(lp, l, f, f.Payload())
	}
	switch _, body, err := wire.ParseVendor(f); {
	case err != nil:
		return dropMalformed
	case h == nil:
		return dropUnknownVendor
	default:
		return h(lp, l, f, body)
	}
}

// drop counts a message that was dropped, unless why is none.
func (lp *loop) drop(why reason) {
	if why != none {
		lp.drops[why]++
	}
}

func (lp *loop) received(l *link, k kind, messages, bytes int) {
	lp.traffic[incoming][k].add(messages, bytes)
	l.in.add(messages, bytes)
}
