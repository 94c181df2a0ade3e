package uftt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"
)

// A broadcast is not acknowledged on any layer, so it is made several times.
const (
	broadcasts     = 3
	broadcastPause = 500 * time.Millisecond
)

// findOnLANs returns the hosts that answer a broadcast.
func findOnLANs(ctx context.Context) ([]netip.AddrPort, error) {
	lans, err := lanAddrs()
	if err != nil {
		return nil, err
	}
	socket, err := net.ListenUDP("udp", nil)
	if err != nil {
		return nil, err
	}
	return find(ctx, socket, lans)
}

// lanAddrs returns, for each network that this machine is on, an address that
// reaches all of its UFTT hosts.
func lanAddrs() ([]netip.AddrPort, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	var all []netip.AddrPort
	for _, face := range interfaces {
		addrs, _ := face.Addrs() // the interface has just gone
		for _, addr := range addrs {
			prefix, _ := netip.ParsePrefix(addr.String())
			if ip := everyoneOn(face, prefix); ip.IsValid() {
				all = append(all, netip.AddrPortFrom(ip, DefaultPort))
			}
		}
	}
	slices.SortFunc(all, netip.AddrPort.Compare)
	return slices.Compact(all), nil
}

// everyoneOn returns the broadcast or all-nodes address of prefix, if it has one.
func everyoneOn(face net.Interface, prefix netip.Prefix) netip.Addr {
	switch {
	case face.Flags&net.FlagUp == 0:
	case prefix.Addr().Is4() && prefix.Bits() < 31 && face.Flags&net.FlagBroadcast != 0:
		ip := prefix.Addr().As4()
		for i, kept := range net.CIDRMask(prefix.Bits(), 32) {
			ip[i] |= ^kept
		}
		return netip.AddrFrom4(ip)
	case prefix.Addr().Is6() && prefix.Addr().IsLinkLocalUnicast() && face.Flags&net.FlagMulticast != 0:
		return netip.IPv6LinkLocalAllNodes().WithZone(face.Name)
	}
	return netip.Addr{}
}

// find broadcasts to lans through socket, which it closes, and returns the hosts
// that answer. It fails only if it can send to none.
func find(ctx context.Context, socket Socket, lans []netip.AddrPort) ([]netip.AddrPort, error) {
	answers := make(chan []netip.AddrPort)
	go func() { answers <- collect(socket) }()
	sent, failure := false, errors.New("this machine is on no network that has broadcasts")
	for i := 0; i < broadcasts && ctx.Err() == nil; i++ {
		for _, lan := range lans {
			for _, packet := range [][]byte{peerQuery, query} {
				if _, err := socket.WriteToUDPAddrPort(packet, lan); err != nil {
					failure = fmt.Errorf("cannot broadcast: %w", err)
				} else {
					sent = true
				}
			}
		}
		select {
		case <-time.After(broadcastPause):
		case <-ctx.Done():
		}
	}
	_ = socket.Close()
	if hosts := <-answers; sent {
		return hosts, nil
	}
	return nil, cmp.Or(ctx.Err(), failure)
}

func collect(socket Socket) []netip.AddrPort {
	hosts := map[netip.AddrPort]bool{}
	receive(socket, func(packet []byte, from netip.AddrPort) {
		if _, err := parse(packet); err == nil && len(hosts) < maxHosts {
			hosts[from] = true
		}
	})
	return slices.SortedFunc(maps.Keys(hosts), netip.AddrPort.Compare)
}
