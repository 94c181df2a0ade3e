package engine

import (
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

var (
	// gtk-gnutella drops the route table of a node that has not announced one.
	basicHeaders = []wire.HeaderField{{Name: "Pong-Caching", Value: "0.1"}, {Name: "X-Query-Routing", Value: "0.1"}}
	// WireShare keeps most of its slots for ultrapeers that send all of these.
	ultrapeerHeaders = slices.Concat(basicHeaders, []wire.HeaderField{
		{Name: "X-Ultrapeer-Query-Routing", Value: "0.1"},
		{Name: "X-Degree", Value: "32"},
		{Name: "X-Max-TTL", Value: "4"},
		{Name: "X-Dynamic-Querying", Value: "0.1"},
	})
)

// options says how this node presents itself to remote, on a connection whose near end is local.
func (e *Engine) options(remote netip.AddrPort, local netip.Addr) handshake.Options {
	o := handshake.Options{
		Leaf:     e.cfg.Leaf,
		Listen:   e.self.shownTo(remote.Addr(), local),
		RemoteIP: remote.Addr(),
		NodeID:   e.nodeID,
		Secret:   e.cfg.Secret,
		Deflate:  true,
		HSEP:     true,
		Extra:    ultrapeerHeaders,
	}
	if e.cfg.Leaf {
		o.Extra = basicHeaders
	}
	return o
}
