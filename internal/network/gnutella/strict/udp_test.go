package strict

import (
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/udpcrawl"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

// send returns the payload of the answer to a message without its GUID, if one comes.
func (r *rig) send(n sim.Node, message string) []byte {
	guid := wire.NewGUID()
	for _, reply := range r.server.ServeUDP(n, r.from, slices.Concat(guid[:], testutil.Hex(message))) {
		if f := must(wire.NextFrame(reply)); f.GUID() == guid {
			return f.Payload()
		}
	}
	return nil
}

func TestUDPCrawl(t *testing.T) {
	const everything = "31 01 00 0b000000 4c494d45 0500 0100 ff ff 7f"
	for client, c := range map[*Client]struct {
		every time.Duration
		flags udpcrawl.Flags
	}{gtk: {120 * time.Second, 0x0d}, wireShare: {600 * time.Second, 0x7f}} {
		withRig(t, twoTier, func(r *rig) {
			n := r.find(client, true)
			ultrapeers, leaves := r.server.node(n, r.from).neighbours()
			pong := must(udpcrawl.ParsePong(r.send(n, everything)[8:]))
			agents := must(udpcrawl.ParseAgents(pong.PackedAgents))
			if pong.Flags != c.flags || !slices.Equal(udpcrawl.Addrs(pong.Ultrapeers), addrsOf(ultrapeers)) ||
				!slices.Equal(udpcrawl.Addrs(pong.Leaves), addrsOf(leaves)) || agents[len(ultrapeers)+len(leaves)] != client.Agent {
				t.Errorf("%s: %+v, %q", client.Code, pong, agents)
			}
			time.Sleep(c.every - time.Second)
			if r.send(n, everything) != nil {
				t.Errorf("%s answered too soon", client.Code)
			}
			time.Sleep(time.Second)
			if got := r.send(n, "31 01 00 0b000000 4c494d45 0500 0100 00 00 00"); (got == nil) != (client == gtk) {
				t.Errorf("%s, with nobody to list: %x", client.Code, got)
			}
			r.offences("udp_crawled_too_often=1")
		})
	}
}

func TestUDPPing(t *testing.T) {
	const askForPeers = "00 01 00 07000000 c3 83 534350 41 00"
	withRig(t, twoTier, func(r *rig) {
		n := r.find(gtk, true)
		packed, _ := must(wire.ParsePong(r.send(n, askForPeers))).GGEP.Find("IPP")
		if len(must(wire.ParsePackedAddrs(packed.Raw))) == 0 {
			t.Error("no addresses")
		}
		time.Sleep(59 * time.Second)
		early := r.send(n, askForPeers)
		time.Sleep(time.Second)
		if early != nil || r.send(n, askForPeers) == nil {
			t.Errorf("after 59 s: %x, or no answer after 60", early)
		}
		r.offences("udp_pinged_too_often=1")
	})
}
