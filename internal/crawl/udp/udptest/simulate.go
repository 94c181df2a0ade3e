package udptest

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/sim"
)

// Simulate returns a ListenPacket that reaches the nodes of s, with their latency and the limit on capacity. The share
// loss of the datagrams is lost in each direction.
func Simulate(s *sim.Simulation, loss float64) func(netip.Addr) (net.PacketConn, error) {
	return func(netip.Addr) (net.PacketConn, error) {
		return &simulatedConn{replies: make(chan reply, 256), closed: make(chan struct{}), sim: s, loss: loss}, nil
	}
}

type simulatedConn struct {
	conn
	sim  *sim.Simulation
	loss float64
}

func (c *simulatedConn) WriteTo(packet []byte, to net.Addr) (int, error) {
	addr := to.(*net.UDPAddr).AddrPort()
	n, found := c.sim.At(addr)
	if !found || n.Dead() || rand.Float64() < c.loss || !c.sim.Admit() {
		return len(packet), nil
	}
	replies := c.sim.Answer(addr, addr, packet)
	go func() {
		select {
		case <-time.After(n.Latency()):
		case <-c.closed:
		}
		c.sim.Release()
		for _, payload := range replies {
			if rand.Float64() >= c.loss {
				select {
				case c.replies <- reply{to, payload}:
				case <-c.closed:
				}
			}
		}
	}()
	return len(packet), nil
}
