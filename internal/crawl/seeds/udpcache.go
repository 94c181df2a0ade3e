package seeds

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/horizond/horizond/wire"
)

const (
	udpAttempts = 3
	udpPatience = 2 * time.Second
)

func askUDPCache(ctx context.Context, hostport string, defaultPort uint16) ([]netip.AddrPort, error) {
	return AskHost(ctx, "uhc://"+hostport, defaultPort, pingUDPCache)
}

func pingUDPCache(ctx context.Context, cache netip.AddrPort) ([]netip.AddrPort, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(cache))
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	const wantUltrapeers = 1
	guid := wire.NewGUID()
	ping := wire.AppendPing(nil, guid, 1, wire.AppendGGEP(nil, wire.GGEPField{ID: "SCP", Data: []byte{wantUltrapeers}}))
	for range udpAttempts {
		if _, err := conn.Write(ping); err != nil {
			return nil, err
		}
		_ = conn.SetReadDeadline(time.Now().Add(udpPatience))
		addrs, err := awaitPong(conn, guid)
		if err == nil {
			return addrs, nil
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, err
		}
	}
	return nil, fmt.Errorf("no answer to %d pings", udpAttempts)
}

func awaitPong(conn net.Conn, guid wire.GUID) ([]netip.AddrPort, error) {
	for buf := make([]byte, wire.MaxPayload); ; {
		n, err := conn.Read(buf)
		if err != nil {
			return nil, err
		}
		if f, err := wire.NextFrame(buf[:n]); err == nil && f.Type() == wire.TypePong && f.GUID() == guid {
			return packedPeers(f.Payload())
		}
	}
}

func packedPeers(payload []byte) ([]netip.AddrPort, error) {
	pong, _ := wire.ParsePong(payload) // a short one has no extension
	packed, found := pong.GGEP.Find("IPP")
	if !found {
		return nil, errors.New("its pong lists no peers; is it a host cache?")
	}
	var addrs []netip.AddrPort
	data, err := packed.Data(wire.MaxPayload)
	if err == nil {
		addrs, err = wire.ParsePackedAddrs(data)
	}
	if err != nil {
		return nil, fmt.Errorf("its list of peers is %w", err)
	}
	var l list
	l.add(addrs...)
	return l.addrs, nil
}
