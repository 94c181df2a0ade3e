package sim

import (
	"io"
	"math"
	"net"
	"time"
)

// Outage is a time in which nothing answers. After is counted from the start of the network.
type Outage struct{ After, For time.Duration }

// outageLeft returns 0 unless an outage is under way.
func (s *Simulation) outageLeft() time.Duration {
	if since := s.cfg.Clock.Since(s.started) - s.cfg.Outage.After; since >= 0 {
		return max(s.cfg.Outage.For-since, 0)
	}
	return 0
}

// Admit reports whether a contact gets through to the nodes now, or is lost to the outage or the limit on capacity.
// One that gets through is open until the caller calls [Simulation.Release].
func (s *Simulation) Admit() bool {
	if s.outageLeft() > 0 {
		return false
	}
	if open := s.contacts.Add(1); s.cfg.Capacity > 0 && open > int64(s.cfg.Capacity) {
		s.contacts.Add(-1)
		return false
	}
	return true
}

// Release ends a contact that was admitted.
func (s *Simulation) Release() { s.contacts.Add(-1) }

// Latency returns how long the node takes to answer.
func (n Node) Latency() time.Duration {
	cfg := &n.sim.cfg
	if cfg.LatencySpread == 0 {
		return cfg.Latency
	}
	normal := math.Sqrt2 * math.Erfinv(2*n.Chance("latency")-1)
	return time.Duration(min(float64(cfg.Latency)*math.Exp(cfg.LatencySpread*normal), float64(24*time.Hour)))
}

// Silent reports whether the node is one of the dead ones that do not even reset a connection.
func (n Node) Silent() bool {
	return n.ID != 0 && n.sim.cfg.Silent > 0 && n.Chance("state") < n.sim.cfg.Silent
}

// ignore stands in for a firewall. A connection on loopback cannot be kept from opening, so it opens and says nothing.
func ignore(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }
