package skycoin

import (
	"bufio"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
)

// noIntroduction is the offence of a message that may not come before an INTR.
const noIntroduction = "message_before_intro"

// Simulator returns nodes of today's dialect and of 2014's. All but the strict
// ones hand out their neighbours.
func Simulator(o network.SimOptions) sim.Protocol {
	return sim.Protocol{TCP: func(node sim.Node, socket net.Conn) {
		n := simNode{Node: node, dialect: dialect2014}
		if node.Chance("modern") < o.Modern {
			n.dialect, n.strict = dialectToday, o.Strict
		}
		if n.strict && node.Busy() && rand.N(2) == 0 { // a slot is free for half of the callers
			return
		}
		err := n.serve(socket)
		if n.strict && errors.Is(err, errNoIntro) {
			node.Offended(noIntroduction, addrOf(socket.RemoteAddr()).Addr())
		}
		if last := disconnectFor(n.dialect, err); last != nil {
			_, _ = socket.Write(last)
		}
	}}
}

// simNode is a simulated node during one connection.
type simNode struct {
	sim.Node
	dialect dialect
	strict  bool
	peers   []netip.AddrPort // nil until they are asked for
}

// serve returns why the connection ends.
func (n *simNode) serve(socket net.Conn) error {
	mirror := uint32(n.Chance("mirror") * math.MaxUint32)
	ours := newIntro(n.dialect, mirror, n.Addr().Port(), "skycoin:0.27.1(simulated)")
	if _, err := socket.Write(introMessage(ours)); err != nil {
		return err
	}
	in := bufio.NewReader(socket)
	messages, introduced := reader{from: in}, false
	_, silence := n.dialect.idleLimits()
	for out := []byte(nil); ; {
		_ = socket.SetDeadline(time.Now().Add(silence))
		id, body, err := messages.next()
		switch {
		case err != nil:
			return err
		case id == idDisconnect:
			return io.EOF
		case id == idPong, id == idGivePeers: // allowed before the INTR too
		case !introduced:
			if err := n.checkIntro(ours, id, body); err != nil {
				return err
			}
			introduced = true
		case id == idPing:
			out = appendMessage(out, idPong, nil)
		case id == idGetPeers:
			out = append(out, peersReply(n.dialect, n.samplePeers())...)
		}
		if len(out) > sendBuffer || len(out) > 0 && in.Buffered() == 0 {
			if _, err := socket.Write(out); err != nil {
				return err
			}
			out = out[:0]
		}
	}
}

func (n *simNode) checkIntro(ours intro, id messageID, body []byte) error {
	theirs, err := parseIntro(body)
	switch {
	case id != idIntro:
		return errNoIntro
	case err != nil:
		return err
	case n.Busy() && !n.strict:
		return errFull
	}
	return theirs.check(ours)
}

func (n *simNode) samplePeers() []netip.AddrPort {
	if n.peers == nil {
		listed := slices.Collect(n.Neighbours())
		if n.strict {
			listed = onceDialled(n.Node)
		}
		for _, other := range listed {
			n.peers = append(n.peers, other.Addr())
		}
	}
	rand.Shuffle(len(n.peers), func(i, j int) { n.peers[i], n.peers[j] = n.peers[j], n.peers[i] })
	return n.peers[:min(len(n.peers), sampleSize)]
}

// onceDialled returns the peers that a real node would hand out: those that it
// has dialled, and that seldom list it in turn. They are the callers for which
// it was the seed, and peers that it heard of through a few others.
func onceDialled(node sim.Node) []sim.Node {
	const dials, minHops, maxHops = 30, 3, 8
	var dialled []sim.Node
	for caller := range node.Neighbours() {
		if seedOf(caller) == node {
			dialled = append(dialled, caller)
		}
	}
	random := rand.New(rand.NewPCG(math.Float64bits(node.Chance("dialled")), uint64(node.ID)))
	var choices []sim.Node
	for range dials {
		end := node
		for range minHops + random.IntN(maxHops-minHops+1) {
			choices = slices.AppendSeq(choices[:0], end.Neighbours())
			if len(choices) > 0 {
				end = choices[random.IntN(len(choices))]
			}
		}
		if end != node && !slices.Contains(dialled, end) {
			dialled = append(dialled, end)
		}
	}
	return dialled
}

// seedOf returns the first neighbour of node, which in a generated graph is its oldest.
func seedOf(node sim.Node) sim.Node {
	for first := range node.Neighbours() {
		return first
	}
	return node
}
