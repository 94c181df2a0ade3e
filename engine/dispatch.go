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

// A handler reads a kind of message, in one of two ways.
type handler struct {
	// one gets a message's payload or, for a vendor message, what follows the
	// vendor type. It returns why it dropped the message, or none.
	one func(lp *loop, l *link, f wire.Frame, body []byte) reason
	// many is for messages that cost less than their dispatch. It counts its own drops.
	many func(lp *loop, l *link, b batch)
}

// handlers is what an engine reads. Messages Supported is derived from it.
type handlers [kindCount]handler

func handlersFor(cfg *Config) handlers {
	h := handlers{
		kindPing:           {one: (*loop).onPing},
		kindPong:           {one: (*loop).onPong},
		kindBye:            {one: (*loop).onBye},
		kindHSEP:           {one: (*loop).onHSEP},
		kindSupported:      {one: (*loop).onSupported},
		kindHopsFlow:       {one: (*loop).onHopsFlow},
		kindHorizonPong:    {many: (*loop).onHorizonPongs},
		kindTCPConnectBack: {one: (*loop).onTCPConnectBack},
		kindUltraPong:      {one: (*loop).onUltraPong},
		kindUltraPing:      {many: (*loop).onUltraPings},
		kindUDPConnectBack: {one: (*loop).onUDPConnectBack},
	}
	if !cfg.Leaf {
		h[kindHorizonPing].many = (*loop).onHorizonPings
	}
	if cfg.Chat {
		h[kindChat].one = (*loop).onChat
	}
	return h
}

func (h *handlers) supported() []wire.VendorType {
	var types []wire.VendorType
	for k := firstVendorKind; k < kindCount; k++ {
		if h[k].one != nil || h[k].many != nil {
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

// dispatch handles the whole messages that start data, and returns the rest.
func (lp *loop) dispatch(l *link, data []byte) []byte {
	for l.ending == none && !l.closed {
		f, err := wire.NextFrame(data)
		if err != nil {
			break
		}
		data = data[lp.handle(l, f, data):]
		if len(lp.out) > flushAbove {
			lp.flush(l)
		}
	}
	lp.applyReport(l)
	return data
}

// handle reads f, which starts data, and returns how many bytes it has taken.
func (lp *loop) handle(l *link, f wire.Frame, data []byte) int {
	k, body, why := kindOfType[f.Type()], f.Payload(), none
	if k == kindOtherVendor {
		if t, rest, err := wire.ParseVendor(f); err == nil {
			k, body, why = kindOfVendor(t), rest, dropUnknownVendor
		} else {
			why = dropMalformed
		}
	}
	h := &lp.engine.handlers[k]
	if h.many != nil {
		b := batchAt(data, len(f))
		lp.received(l, k, b.len(), len(b.data))
		h.many(lp, l, b)
		return len(b.data)
	}
	lp.received(l, k, 1, len(f))
	if h.one != nil {
		why = h.one(lp, l, f, body)
	}
	if why != none {
		lp.drops[why]++
	}
	return len(f)
}

func (lp *loop) received(l *link, k kind, messages, bytes int) {
	lp.traffic[incoming][k].add(messages, bytes)
	l.in.add(messages, bytes)
}
