package sim

import (
	"errors"
	"slices"

	"github.com/horizond/horizond/internal/sim/topology"
)

// Sybil adds one party that answers on Ports ports, spread over IPs addresses.
// Each port links to one node of the graph and to some four other ports.
type Sybil struct{ Ports, IPs int }

// sybil numbers its ports after the graph's nodes. They take turns at its IP
// addresses, so one socket serves a port number on all of them.
type sybil struct {
	plain
	Sybil
	links map[topology.Node][]topology.Node // besides those of the graph
}

func (c Sybil) populate(cfg Config) (population, error) {
	switch {
	case cfg.portPerNode:
		return nil, errors.New("a sybil needs loopback addresses of its own, which only Linux has")
	case c.IPs < 1 || c.Ports < c.IPs:
		return nil, errors.New("a sybil needs an IP address, and a port for each")
	}
	p := &sybil{plainOf(cfg), c, map[topology.Node][]topology.Node{}}
	random, first := p.random(MaxNodes), topology.Node(cfg.Graph.Len())
	for id := first; int(id) < p.ids(); id++ {
		honest := random.Uint32N(first)
		for cfg.Graph.IsLeaf(honest) {
			honest = random.Uint32N(first)
		}
		p.link(id, honest)
		for range min(id-first, 2) {
			p.link(id, first+random.Uint32N(id-first))
		}
	}
	return p, nil
}

func (p *sybil) link(a, b topology.Node) {
	if !slices.Contains(p.links[a], b) {
		p.links[a], p.links[b] = append(p.links[a], b), append(p.links[b], a)
	}
}

func (p *sybil) ids() int { return p.graph.Len() + p.Ports }

func (p *sybil) list(id topology.Node) []topology.Node {
	if _, honest := p.place(id); honest {
		return slices.Concat(p.plain.list(id), p.links[id])
	}
	return p.links[id]
}

// sockets counts the first one too, which serves the graph's nodes.
func (p *sybil) sockets() int { return 1 + (p.Ports+p.IPs-1)/p.IPs }

// locate returns the number of id's IP address, and its socket.
func (p *sybil) locate(id topology.Node) (host topology.Node, socket int) {
	port := int(id) - p.graph.Len()
	if port < 0 {
		return id, 0
	}
	return topology.Node(p.graph.Len() + port%p.IPs), 1 + port/p.IPs
}

// idAt undoes locate.
func (p *sybil) idAt(host topology.Node, socket int) topology.Node {
	return host + topology.Node(max(socket-1, 0)*p.IPs)
}
