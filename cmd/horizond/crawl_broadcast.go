package main

import (
	"context"
	"fmt"
	"net"
	"net/netip"

	"github.com/horizond/horizond/internal/uftt"
)

// broadcastFlag is embedded by `crawl`.
type broadcastFlag struct {
	Broadcast bool `help:"Also find UFTT hosts by a broadcast to each network that this machine is on."`
}

// hostsOnLAN returns the hosts that answer a broadcast, if one is asked for.
func (f broadcastFlag) hostsOnLAN(ctx context.Context, network string) ([]netip.AddrPort, error) {
	if !f.Broadcast {
		return nil, nil
	}
	if network != "uftt" {
		return nil, usagef("--broadcast needs --network uftt")
	}
	lans, err := uftt.LANs()
	if err != nil {
		return nil, fmt.Errorf("--broadcast: %w", err)
	}
	socket, err := net.ListenUDP("udp", nil)
	if err != nil {
		return nil, fmt.Errorf("--broadcast: %w", err)
	}
	return uftt.Find(ctx, socket, lans)
}
