// Package all is the one list of networks. Flags, help, completion, crawls, the
// simulator and the decoder follow from it.
package all

import (
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/bitcoin"
	"github.com/horizond/horizond/internal/network/dht"
	"github.com/horizond/horizond/internal/network/ethereum"
	"github.com/horizond/horizond/internal/network/g2"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/network/libp2p"
	"github.com/horizond/horizond/internal/network/skycoin"
	"github.com/horizond/horizond/internal/network/uftt"
)

// Networks starts with the default.
var Networks = network.List{
	gnutella.Network,
	g2.Network,
	dht.Network,
	bitcoin.Network,
	libp2p.Network,
	skycoin.Network,
	uftt.Network,
	ethereum.V4,
	ethereum.V5,
}
