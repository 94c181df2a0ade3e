package gnutella

import (
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

// Nothing marks the last pong. Each wait is longer by two round trips.
const (
	// latePongs is how long a relayed ping may take to the neighbours and back.
	latePongs = 2 * time.Second
	// pongSilence is the least wait after a pong.
	pongSilence = 500 * time.Millisecond
)

// pingNeighbours ends the handshake, and returns what pongs come until the link
// falls silent, fails or has sent too much.
func pingNeighbours(link *client.Conn, addr netip.AddrPort, rtt time.Duration) (peers []netip.AddrPort) {
	guid := wire.NewGUID()
	if link.Send(wire.AppendPing(slices.Clip(acknowledgement), guid, 2, nil)) != nil {
		return nil
	}
	late := time.Now().Add(latePongs + 2*rtt)
	silent := time.AfterFunc(time.Until(late), func() { _ = link.Close() })
	defer silent.Stop()
	own := append(handshake.Addrs(&link.Remote, "Listen-IP", "Node", "X-My-Address"), addr)
	// A node that caches pongs relays no ping, and sends all of its pongs at once.
	caches := link.Remote.Get("Pong-Caching") != ""
	for left := crawl.MaxReply; left > 0; {
		f, err := link.Receive()
		if err != nil {
			break
		}
		left -= len(f)
		if f.Type() != wire.TypePong || f.GUID() != guid || f.Hops() > 1 {
			continue
		}
		pong, err := wire.ParsePong(f.Payload())
		if err != nil || slices.Contains(own, pong.Addr) {
			continue
		}
		peers = append(peers, pong.Addr)
		wait := pongSilence + 2*rtt
		if !caches {
			wait = max(wait, time.Until(late))
		}
		silent.Reset(wait)
	}
	return peers
}
