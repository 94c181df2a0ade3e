package sim

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/sim/topology"
)

// Nodes are numbered from 127.1.0.1 on, without the addresses that end in 0 or 255.
const (
	hostsPerBlock = 254
	// MaxNodes is the number of addresses.
	MaxNodes = 254 * 256 * hostsPerBlock
)

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

func ipOf(id topology.Node) netip.Addr {
	block := id / hostsPerBlock
	return netip.AddrFrom4([4]byte{127, byte(1 + block>>8), byte(block), byte(1 + id%hostsPerBlock)})
}

// nodeAt returns the node that was meant by ip on the socket of owner.
func (s *Simulation) nodeAt(owner topology.Node, ip netip.Addr) (Node, bool) {
	if s.cfg.portPerNode {
		return s.Node(owner), true
	}
	b := ip.As4()
	id := (uint32(b[1]-1)<<8|uint32(b[2]))*hostsPerBlock + uint32(b[3]-1)
	node := s.Node(id)
	if sybil, ok := s.population.(*sybil); ok {
		node.ID = sybil.idAt(id, int(owner))
	}
	return node, int(node.ID) < s.population.ids() && node.Addr() == netip.AddrPortFrom(ip.Unmap(), s.ports[owner])
}

// At returns the node that has the address, which may be dead.
func (s *Simulation) At(addr netip.AddrPort) (Node, bool) {
	owner := slices.Index(s.ports, addr.Port())
	if owner < 0 || !addr.Addr().Is4() {
		return Node{}, false
	}
	return s.nodeAt(topology.Node(owner), addr.Addr())
}

func (s *Simulation) sockets() int {
	if sybil, ok := s.population.(*sybil); ok {
		return sybil.sockets()
	}
	if s.cfg.portPerNode {
		return s.Len()
	}
	return 1
}

// listen opens one socket for all nodes, since a real topology has more nodes
// than a process has descriptors. Where that cannot be done it opens one a node.
func (s *Simulation) listen() error {
	sockets, ip := s.sockets(), netip.IPv4Unspecified()
	config := net.ListenConfig{KeepAlive: -1, Control: shareLoopback}
	if s.cfg.portPerNode {
		ip, config.Control = localhost, nil
	}
	clear(s.ports)
	s.ports[0] = s.cfg.Port
	var servers []func()
	for owner := range topology.Node(sockets) {
		serve, err := s.open(config, owner, ip)
		if err != nil && owner > 0 {
			return fmt.Errorf("this network needs %d sockets here; use fewer nodes, or raise `ulimit -n`: %w", sockets, err)
		}
		if err != nil {
			return err
		}
		servers = append(servers, serve...)
	}
	for _, serve := range servers { // only now are all addresses known
		s.running.Go(serve)
	}
	return nil
}

// open returns a function to run for each socket that it opened.
func (s *Simulation) open(config net.ListenConfig, owner topology.Node, ip netip.Addr) ([]func(), error) {
	const tries = 20 // a port that is free for TCP may be taken for UDP
	wanted := s.ports[owner]
	for try := 1; ; try++ {
		s.ports[owner] = wanted
		servers, err := s.openPort(config, owner, ip)
		if err == nil || wanted != 0 || try == tries {
			return servers, err
		}
	}
}

func (s *Simulation) openPort(config net.ListenConfig, owner topology.Node, ip netip.Addr) (servers []func(), err error) {
	var listener net.Listener
	if s.protocol.TCP != nil {
		listener, err = config.Listen(s.closed, "tcp4", netip.AddrPortFrom(ip, s.ports[owner]).String())
		if err != nil {
			return nil, err
		}
		context.AfterFunc(s.closed, func() { _ = listener.Close() })
		s.ports[owner] = listener.Addr().(*net.TCPAddr).AddrPort().Port()
		servers = append(servers, func() { s.accept(owner, listener.(*net.TCPListener)) })
	}
	if s.protocol.UDP != nil {
		conn, err := config.ListenPacket(s.closed, "udp4", netip.AddrPortFrom(ip, s.ports[owner]).String())
		if err != nil {
			if listener != nil {
				_ = listener.Close()
			}
			return nil, err
		}
		s.running.Go(func() { <-s.closed.Done(); _ = conn.Close() })
		s.ports[owner] = conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
		servers = append(servers, func() { s.servePackets(owner, conn.(*net.UDPConn)) })
	}
	return servers, nil
}

func (s *Simulation) accept(owner topology.Node, listener *net.TCPListener) {
	for {
		conn, err := listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // out of descriptors: the backlog waits until some are free
			s.sleep(10 * time.Millisecond)
			continue
		}
		node, found := s.nodeAt(owner, conn.LocalAddr().(*net.TCPAddr).AddrPort().Addr())
		if !found || !s.track(conn, node) {
			abort(conn)
			continue
		}
		admitted := s.Admit()
		s.running.Go(func() { s.serve(node, conn, admitted) })
	}
}

func (s *Simulation) serve(node Node, conn *net.TCPConn, admitted bool) {
	defer s.untrack(conn)
	if admitted {
		defer s.Release()
	}
	switch {
	case !admitted, node.Dead() && node.Silent():
		ignore(conn)
	case node.Dead():
		abort(conn)
	default:
		defer node.onLeave(func() { abort(conn) })()
		s.protocol.TCP(node, &slowConn{Conn: conn, node: node})
	}
}

// track comes before the check for a dead node, so that no connection slips past a reset.
func (s *Simulation) track(conn *net.TCPConn, node Node) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed.Err() != nil {
		return false
	}
	s.conns[conn] = node.ID
	return true
}

func (s *Simulation) untrack(conn *net.TCPConn) {
	_ = conn.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, conn)
}

func (s *Simulation) reset(which func(topology.Node) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for conn, id := range s.conns {
		if which(id) {
			abort(conn)
		}
	}
}

func abort(conn *net.TCPConn) {
	_ = conn.SetLinger(0)
	_ = conn.Close()
}

func (s *Simulation) sleep(d time.Duration) {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-s.closed.Done():
		}
	}
}

// slowConn delays the start of each answer by the latency, and holds all of it back during an outage.
type slowConn struct {
	net.Conn
	node      Node
	answering atomic.Bool
}

func (c *slowConn) Read(p []byte) (int, error) {
	defer c.answering.Store(false)
	return c.Conn.Read(p)
}

func (c *slowConn) Write(p []byte) (int, error) {
	if !c.answering.Swap(true) {
		c.node.sim.sleep(c.node.Latency())
	}
	c.node.sim.sleep(c.node.sim.outageLeft())
	return c.Conn.Write(p)
}
