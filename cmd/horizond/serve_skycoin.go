package main

import (
	"context"
	"fmt"
	"net"

	"github.com/horizond/horizond/internal/skycoin"
)

type skycoinFlags struct {
	SkycoinListen string   `placeholder:"ADDR" help:"Take part in Skycoin's peer exchange at this address, such as :6000."`
	SkycoinPeer   []string `placeholder:"ADDR" help:"A Skycoin node to dial and learn peers from. May repeat."`
}

func (f *skycoinFlags) start(ctx context.Context, n *node) error {
	if f.SkycoinListen == "" {
		if f.SkycoinPeer != nil {
			return usagef("--skycoin-peer needs --skycoin-listen")
		}
		return nil
	}
	addr := withPort(f.SkycoinListen, skycoin.DefaultPort)
	if err := checkAddress("--skycoin-listen", addr); err != nil {
		return err
	}
	peers, err := resolveAll(ctx, "--skycoin-peer", f.SkycoinPeer, skycoin.DefaultPort)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return fmt.Errorf("--skycoin-listen: %w", err)
	}
	n.log.Info("skycoin listening", "addr", listener.Addr())
	node := skycoin.Start(listener, skycoin.Config{Seeds: peers, Trust: n.cfg.Trust, Logger: n.log})
	n.networks.Add("skycoin", node)
	n.onStop(node.Close)
	return nil
}
