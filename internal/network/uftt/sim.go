package uftt

import (
	"fmt"
	"net/netip"

	"github.com/horizond/horizond/internal/sim"
)

// Simulator returns hosts that have one to three shares each, and one in ten a
// build. UFTT has no peer exchange, so the edges of the graph play no part.
func Simulator() sim.Protocol {
	return sim.Protocol{UDP: func(node sim.Node, _ netip.AddrPort, packet []byte) [][]byte {
		p, err := parse(packet)
		if err != nil {
			return nil
		}
		offer := Offer{Nick: fmt.Sprintf("user%d", node.ID)}
		offer.Shares = []string{"music", "photos", "papers"}[:1+int(3*node.Chance("shares"))]
		if node.Chance("build") < 0.1 {
			offer.Builds = []string{"uftt-simulated"}
		}
		return offer.Replies(p)
	}}
}
