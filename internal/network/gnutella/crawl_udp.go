package gnutella

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/gnutella/udpcrawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/wire"
)

const (
	// udpWait, beyond two round trips, is how long a UDP crawl's answer may take.
	udpWait = time.Second
	// maxUDPReply holds two full lists with every field of each entry.
	maxUDPReply = 8 << 10
	// maxStrayPackets is how many packets may come before the answer.
	maxStrayPackets = 8
)

// askByUDP sends one LIME/5, and never a second: nodes answer one in minutes.
// It asks for no optional field, so that the answer is seldom fragmented.
func askByUDP(ctx context.Context, dial crawl.Dialer, addr node.Key, rtt time.Duration) (peers, leaves []node.Key) {
	conn, err := dial(ctx, "udp", addr)
	if err != nil {
		return nil, nil
	}
	defer conn.Close()
	defer time.AfterFunc(udpWait+2*rtt, func() { _ = conn.Close() }).Stop()
	guid := wire.NewGUID()
	if _, err := conn.Write(udpcrawl.AppendPing(nil, guid, udpcrawl.Ping{Ultrapeers: udpcrawl.All, Leaves: udpcrawl.All})); err != nil {
		return nil, nil
	}
	packet := make([]byte, maxUDPReply)
	for range maxStrayPackets + 1 {
		size, err := conn.Read(packet)
		if err != nil {
			break
		}
		if pong, ok := crawlerPong(packet[:size], guid); ok {
			return node.Keys(udpcrawl.Addrs(pong.Ultrapeers)), node.Keys(udpcrawl.Addrs(pong.Leaves))
		}
	}
	return nil, nil
}

// crawlerPong ignores the TTL, in which gtk-gnutella keeps flags over UDP.
func crawlerPong(packet []byte, guid wire.GUID) (pong udpcrawl.Pong, ok bool) {
	const typeSize = 8
	f, err := wire.NextFrame(packet)
	if err != nil || f.GUID() != guid || !f.Type().IsVendor() {
		return pong, false
	}
	payload := f.Payload()
	if len(payload) < typeSize || wire.VendorType(binary.LittleEndian.Uint64(payload)) != udpcrawl.TypePong {
		return pong, false
	}
	pong, err = udpcrawl.ParsePong(payload[typeSize:])
	return pong, err == nil
}
