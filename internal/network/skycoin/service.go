package skycoin

import (
	"context"
	"fmt"
	"net"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sys/usage"
)

// service holds the flags of `serve` for Skycoin.
type service struct {
	SkycoinListen string   `placeholder:"ADDR" group:"Skycoin" help:"Take part in Skycoin's peer exchange at this address, such as :6000."`
	SkycoinPeer   []string `placeholder:"ADDR" group:"Skycoin" help:"A Skycoin node to dial and learn peers from. May repeat."`
}

func (f *service) Start(ctx context.Context, server network.ServerSettings) (network.Node, error) {
	if f.SkycoinListen == "" {
		if f.SkycoinPeer != nil {
			return nil, usage.Errorf("--skycoin-peer needs --skycoin-listen")
		}
		return nil, nil
	}
	addr := hostport.WithPort(f.SkycoinListen, DefaultPort)
	if err := hostport.Check("--skycoin-listen", addr); err != nil {
		return nil, err
	}
	peers, err := seeds.ResolveAll(ctx, "--skycoin-peer", f.SkycoinPeer, DefaultPort)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("--skycoin-listen: %w", err)
	}
	server.Logger.Info("skycoin listening", "addr", listener.Addr())
	node := Start(listener, Config{Seeds: peers, Trust: server.Trust, Pacer: server.Pacer, Logger: server.Logger})
	return node, nil
}
