package pool

import (
	"net/netip"

	"github.com/horizond/horizond/wire"
)

// Peer describes one cached peer.
type Peer struct {
	Addr    netip.AddrPort `json:"addr"`
	Hops    uint8          `json:"hops"`
	Flags   wire.Flags     `json:"flags"`
	Sharing bool           `json:"sharing"`
	Details
}

// Details are what the cache may forget about a peer. No count depends on them.
type Details struct {
	Agent string `json:"agent,omitempty"`
	Files uint32 `json:"files,omitempty"`
	KiB   uint32 `json:"kib,omitempty"`
}

// Size counts the cached peers at all hops, and those with each flag.
type Size struct {
	Peers, FreePeerSlot, FreeLeafSlot, BearShare, Ultrapeer uint64
}
