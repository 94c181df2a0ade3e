package main

import (
	"context"
	"fmt"
	"net"
	"slices"

	"github.com/horizond/horizond/internal/uftt"
)

type ufttFlags struct {
	Listen string   `name:"uftt" placeholder:"ADDR" help:"Take part in UFTT's discovery at this UDP address, such as :47189."`
	Peer   []string `name:"uftt-peer" placeholder:"ADDR" help:"A UFTT host to greet. May repeat."`
	Share  []string `name:"uftt-share" sep:"none" placeholder:"NAME" help:"The name of a share to publish; no files are served. May repeat."`
	Build  []string `name:"uftt-build" sep:"none" placeholder:"NAME" help:"The name of a build to publish. May repeat."`
	Nick   string   `name:"uftt-nick" default:"horizond" placeholder:"NAME" help:"The nickname to publish under (default: ${default})."`
}

func (f *ufttFlags) start(ctx context.Context, n *node) error {
	if f.Listen == "" {
		if f.Peer != nil || f.Share != nil || f.Build != nil {
			return usagef("--uftt-peer, --uftt-share and --uftt-build need --uftt")
		}
		return nil
	}
	addr := withPort(f.Listen, uftt.DefaultPort)
	if err := f.check(addr); err != nil {
		return err
	}
	peers, err := resolveAll(ctx, "--uftt-peer", f.Peer, uftt.DefaultPort)
	if err != nil {
		return err
	}
	socket, err := net.ListenPacket("udp", addr)
	if err != nil {
		return fmt.Errorf("--uftt: %w", err)
	}
	n.log.Info("uftt listening", "addr", socket.LocalAddr())
	node := uftt.Start(socket.(*net.UDPConn), uftt.Config{
		Offer: uftt.Offer{Nick: f.Nick, Shares: f.Share, Builds: f.Build},
		Seeds: peers, AskEvery: n.cfg.PingEvery, ExpireAfter: n.cfg.ExpireAfter, Trust: n.cfg.Trust, Logger: n.log,
	})
	n.networks.Add("uftt", node)
	n.onStop(node.Close)
	return nil
}

func (f *ufttFlags) check(addr string) error {
	if len(f.Share)+len(f.Build) > uftt.MaxOffered {
		return usagef("--uftt-share and --uftt-build may be given %d times in all", uftt.MaxOffered)
	}
	for _, name := range slices.Concat(f.Share, f.Build, []string{f.Nick}) {
		if name == "" || len(name) > uftt.MaxName {
			return usagef("--uftt-share, --uftt-build and --uftt-nick take 1 to %d bytes, and %.20q has %d", uftt.MaxName, name, len(name))
		}
	}
	return checkAddress("--uftt", addr)
}
