package sim

import (
	"maps"
	"net/netip"
	"sync"
)

// Offence is a breach of a rule that a real client enforces.
type Offence struct {
	// Kind names the rule. Each network lists its own.
	Kind string
	// By is the offender, and Node the node that was offended.
	By   netip.Addr
	Node netip.AddrPort
	// Count is the number of offences of this kind so far, with this one.
	Count int
}

type offenceCounts struct {
	mu     sync.Mutex
	byKind map[string]int
}

func (c *offenceCounts) add(kind string) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byKind == nil {
		c.byKind = map[string]int{}
	}
	c.byKind[kind]++
	return c.byKind[kind]
}

// Offended counts an offence against the node.
func (n Node) Offended(kind string, by netip.Addr) {
	count := n.sim.offences.add(kind)
	if report := n.sim.cfg.OnOffence; report != nil {
		report(Offence{Kind: kind, By: by, Node: n.Addr(), Count: count})
	}
}

// Offences returns how many offences of each kind the nodes have seen. It is
// empty if there were none.
func (s *Simulation) Offences() map[string]int {
	s.offences.mu.Lock()
	defer s.offences.mu.Unlock()
	return maps.Clone(s.offences.byKind)
}
