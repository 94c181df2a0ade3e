package sim

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/sim/topology"
)

func (s *Simulation) servePackets(owner topology.Node, conn *net.UDPConn) {
	const burst = 4 << 20 // all of a crawl's workers may send at once
	_ = conn.SetReadBuffer(burst)
	random := rand.New(rand.NewPCG(s.cfg.Seed, uint64(owner)))
	lost := func([]byte) bool { return random.Float64() < s.cfg.Loss }
	packet, control := make([]byte, 4096), make([]byte, 64)
	for {
		size, controlSize, _, from, err := conn.ReadMsgUDPAddrPort(packet, control)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		ip, asSource := destination(control[:controlSize])
		node, found := s.nodeAt(owner, ip)
		if err != nil || !found || node.Dead() || lost(packet) || !s.Admit() {
			continue
		}
		replies := slices.DeleteFunc(slices.Clone(s.protocol.UDP(node, from, packet[:size])), lost)
		send := func() {
			s.sleep(node.Latency())
			s.Release()
			if s.outageLeft() > 0 {
				return
			}
			for _, reply := range replies {
				_, _, _ = conn.WriteMsgUDPAddrPort(reply, asSource, from)
			}
		}
		if s.cfg.Latency == 0 {
			send()
		} else {
			s.running.Go(send)
		}
	}
}

// Answer returns what the node at to replies to a datagram, without a socket,
// latency, loss or [Simulation.Admit]. It needs [SharesSocket].
func (s *Simulation) Answer(to, from netip.AddrPort, packet []byte) [][]byte {
	node, found := s.nodeAt(0, to.Addr())
	if !found || node.Dead() {
		return nil
	}
	return s.protocol.UDP(node, from, packet)
}
