package skycoin

import (
	"bufio"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/sim"
)

// Simulator returns nodes that hand out their neighbours. The share modern of
// them speaks today's dialect, and the rest that of 2014.
func Simulator(modern float64) sim.Protocol {
	return sim.Protocol{TCP: func(node sim.Node, socket net.Conn) {
		d := dialect2014
		if node.Chance("modern") < modern {
			d = dialectToday
		}
		if last := disconnectFor(d, simulate(node, d, socket)); last != nil {
			_, _ = socket.Write(last)
		}
	}}
}

// simulate returns why the connection ends.
func simulate(node sim.Node, d dialect, socket net.Conn) error {
	mirror := uint32(node.Chance("mirror") * math.MaxUint32)
	ours := newIntro(d, mirror, node.Addr().Port(), "skycoin:0.27.1(simulated)")
	if _, err := socket.Write(introMessage(ours)); err != nil {
		return err
	}
	in := bufio.NewReader(socket)
	messages, introduced := reader{from: in}, false
	_, silence := d.idleLimits()
	for out := []byte(nil); ; {
		_ = socket.SetDeadline(time.Now().Add(silence))
		id, body, err := messages.next()
		switch {
		case err != nil:
			return err
		case id == idPing:
			out = appendMessage(out, idPong, nil)
		case !introduced:
			if err := checkIntro(node, ours, id, body); err != nil {
				return err
			}
			introduced = true
		case id == idGetPeers:
			out = append(out, peersReply(d, sampleNeighbours(node))...)
		}
		if len(out) > sendBuffer || len(out) > 0 && in.Buffered() == 0 {
			if _, err := socket.Write(out); err != nil {
				return err
			}
			out = out[:0]
		}
	}
}

func checkIntro(node sim.Node, ours intro, id messageID, body []byte) error {
	theirs, err := parseIntro(body)
	switch {
	case id != idIntro:
		return errNoIntro
	case err != nil:
		return err
	case node.Busy():
		return errFull
	}
	return theirs.check(ours)
}

func sampleNeighbours(node sim.Node) []netip.AddrPort {
	var peers []netip.AddrPort
	for neighbour := range node.Neighbours() {
		peers = append(peers, neighbour.Addr())
	}
	rand.Shuffle(len(peers), func(i, j int) { peers[i], peers[j] = peers[j], peers[i] })
	return peers[:min(len(peers), sampleSize)]
}
