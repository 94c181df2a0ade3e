package uftt

import (
	"context"
	"fmt"
	"net"
	"slices"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sys/usage"
)

// service holds the flags of `serve` for UFTT.
type service struct {
	Listen string   `name:"uftt" placeholder:"ADDR" group:"UFTT" help:"Take part in UFTT's discovery at this UDP address, such as :47189."`
	Peer   []string `name:"uftt-peer" placeholder:"ADDR" group:"UFTT" help:"A UFTT host to greet. May repeat."`
	Share  []string `name:"uftt-share" sep:"none" placeholder:"NAME" group:"UFTT" help:"The name of a share to publish; no files are served. May repeat."`
	Build  []string `name:"uftt-build" sep:"none" placeholder:"NAME" group:"UFTT" help:"The name of a build to publish. May repeat."`
	Nick   string   `name:"uftt-nick" default:"horizond" placeholder:"NAME" group:"UFTT" help:"The nickname to publish under (default: ${default})."`
}

func (f *service) Start(ctx context.Context, server network.ServerSettings) (network.Node, error) {
	if f.Listen == "" {
		if f.Peer != nil || f.Share != nil || f.Build != nil {
			return nil, usage.Errorf("--uftt-peer, --uftt-share and --uftt-build need --uftt")
		}
		return nil, nil
	}
	addr := hostport.WithPort(f.Listen, DefaultPort)
	if err := f.check(addr); err != nil {
		return nil, err
	}
	peers, err := seeds.ResolveAll(ctx, "--uftt-peer", f.Peer, DefaultPort)
	if err != nil {
		return nil, err
	}
	socket, err := net.ListenPacket("udp", addr)
	if err != nil {
		return nil, fmt.Errorf("--uftt: %w", err)
	}
	server.Logger.Info("uftt listening", "addr", socket.LocalAddr())
	node := Start(socket.(*net.UDPConn), Config{
		Nick: f.Nick, Shares: f.Share, Builds: f.Build,
		Seeds: peers, AskEvery: server.PingEvery, ExpireAfter: server.ExpireAfter, Trust: server.Trust, Logger: server.Logger,
	})
	return node, nil
}

func (f *service) check(addr string) error {
	if len(f.Share)+len(f.Build) > maxOffered {
		return usage.Errorf("--uftt-share and --uftt-build may be given %d times in all", maxOffered)
	}
	for _, name := range slices.Concat(f.Share, f.Build, []string{f.Nick}) {
		if name == "" || len(name) > maxName {
			return usage.Errorf("--uftt-share, --uftt-build and --uftt-nick take 1 to %d bytes, and %.20q has %d", maxName, name, len(name))
		}
	}
	return hostport.Check("--uftt", addr)
}
