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

// A handler reads one message. body is its payload or, for a vendor message,
// what follows the vendor type. It returns why it dropped the message, or none.
type handler func(lp *loop, l *link, f wire.Frame, body []byte) reason

// handlers is what an engine reads. Messages Supported is derived from it.
type handlers [kindCount]handler

func handlersFor(cfg *Config) handlers {
	h := handlers{
		kindPing:           (*loop).onPing,
		kindPong:           (*loop).onPong,
		kindBye:            (*loop).onBye,
		kindHSEP:           (*loop).onHSEP,
		kindSupported:      (*loop).onSupported,
		kindHopsFlow:       (*loop).onHopsFlow,
		kindHorizonPong:    (*loop).onHorizonPong,
		kindTCPConnectBack: (*loop).onTCPConnectBack,
		kindUltraPong:      (*loop).onUltraPong,
		kindUltraPing:      (*loop).onUltraPing,
		kindUDPConnectBack: (*loop).onUDPConnectBack,
	}
	if !cfg.Leaf {
		h[kindHorizonPing] = (*loop).onHorizonPing
	}
	if cfg.Chat {
		h[kindChat] = (*loop).onChat
	}
	return h
}

func (h *handlers) supported() []wire.VendorType {
	var types []wire.VendorType
	for k := firstVendorKind; k < kindCount; k++ {
		if h[k] != nil {
			types = append(types, kinds[k].vendor)
		}
	}
	return types
}

// kindOfSelector finds the only kind that a vendor type can be, by a few bits
// of its vendor code and selector.
var kindOfSelector = func() (table [32]kind) {
	for k := firstVendorKind; k < kindCount; k++ {
		table[selectorOf(kinds[k].vendor)] = k
	}
	return table
}()

func selectorOf(t wire.VendorType) uint8 { return uint8(t>>32&15 | t&1<<4) }

func kindOfVendor(t wire.VendorType) kind {
	if k := kindOfSelector[selectorOf(t)]; k != kindOther && kinds[k].vendor == t {
		return k
	}
	return kindOtherVendor
}

// dispatch handles the whole messages that start data, and returns the rest.
func (lp *loop) dispatch(l *link, data []byte) []byte {
	handlers := &lp.engine.handlers
	for anticipated := 0; l.ending == none; {
		f, err := wire.NextFrame(data)
		if err != nil {
			break
		}
		k, body, why := kindOfType[f.Type()], f.Payload(), none
		if k == kindOtherVendor {
			var t wire.VendorType
			if t, body, err = wire.ParseVendor(f); err == nil {
				k, why = kindOfVendor(t), dropUnknownVendor
			} else {
				why = dropMalformed
			}
		}
		if k == kindUltraPing && len(data) > len(f) {
			if anticipated--; anticipated <= 0 {
				anticipated = lp.anticipate(l, data)
			}
		}
		data = data[len(f):]
		lp.received(l, k, len(f))
		if handle := handlers[k]; handle != nil {
			why = handle(lp, l, f, body)
		}
		if why != none {
			lp.drops[why]++
		}
		if len(lp.out) > flushAbove {
			if lp.flush(l); l.closed {
				break
			}
		}
	}
	lp.settleReport(l)
	return data
}

func (lp *loop) received(l *link, k kind, size int) {
	lp.traffic[incoming][k].add(size)
	l.in.add(size)
}
