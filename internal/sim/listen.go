package sim

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/topology"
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
func (n *Network) nodeAt(owner topology.Node, ip netip.Addr) (Node, bool) {
	if n.cfg.portPerNode {
		return n.Node(owner), true
	}
	b := ip.As4()
	id := (uint32(b[1]-1)<<8|uint32(b[2]))*hostsPerBlock + uint32(b[3]-1)
	return n.Node(id), int(id) < n.Len() && ipOf(id) == ip.Unmap()
}

// listen opens one socket for all nodes, since a real topology has more nodes
// than a process has descriptors. Where that cannot be done it opens one a node.
func (n *Network) listen() error {
	if n.Len() > MaxNodes {
		return fmt.Errorf("%d nodes are more than loopback has addresses for (%d)", n.Len(), MaxNodes)
	}
	sockets, ip := 1, netip.IPv4Unspecified()
	config := net.ListenConfig{KeepAlive: -1, Control: shareLoopback}
	if n.cfg.portPerNode = n.cfg.portPerNode || !SharesSocket; n.cfg.portPerNode {
		sockets, ip, config.Control = n.Len(), localhost, nil
	}
	n.ports = make([]uint16, sockets)
	n.ports[0] = n.cfg.Port
	var servers []func()
	for owner := range topology.Node(sockets) {
		serve, err := n.open(config, owner, netip.AddrPortFrom(ip, n.ports[owner]).String())
		if err != nil && owner > 0 {
			return fmt.Errorf("this system needs a socket for each of the %d nodes; use fewer, or raise `ulimit -n`: %w", sockets, err)
		}
		if err != nil {
			return err
		}
		servers = append(servers, serve)
	}
	for _, serve := range servers { // only now are all addresses known
		n.running.Go(serve)
	}
	return nil
}

func (n *Network) open(config net.ListenConfig, owner topology.Node, addr string) (serve func(), err error) {
	if n.protocol.UDP != nil {
		conn, err := config.ListenPacket(n.closed, "udp4", addr)
		if err != nil {
			return nil, err
		}
		n.running.Go(func() { <-n.closed.Done(); _ = conn.Close() })
		n.ports[owner] = conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
		return func() { n.servePackets(owner, conn.(*net.UDPConn)) }, nil
	}
	listener, err := config.Listen(n.closed, "tcp4", addr)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(n.closed, func() { _ = listener.Close() })
	n.ports[owner] = listener.Addr().(*net.TCPAddr).AddrPort().Port()
	return func() { n.accept(owner, listener.(*net.TCPListener)) }, nil
}

func (n *Network) accept(owner topology.Node, listener *net.TCPListener) {
	for {
		conn, err := listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // out of descriptors: the backlog waits until some are free
			n.sleep(10 * time.Millisecond)
			continue
		}
		node, found := n.nodeAt(owner, conn.LocalAddr().(*net.TCPAddr).AddrPort().Addr())
		if !found || !n.track(conn, node) {
			abort(conn)
			continue
		}
		n.running.Go(func() {
			defer n.release(conn)
			n.protocol.TCP(node, &slowConn{Conn: conn, net: n})
		})
	}
}

// track checks under the lock, so that no connection slips past a reset.
func (n *Network) track(conn *net.TCPConn, node Node) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if node.Dead() || n.closed.Err() != nil {
		return false
	}
	n.conns[conn] = node.ID
	return true
}

func (n *Network) release(conn *net.TCPConn) {
	_ = conn.Close()
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.conns, conn)
}

func (n *Network) reset(which func(topology.Node) bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for conn, id := range n.conns {
		if which(id) {
			abort(conn)
		}
	}
}

func abort(conn *net.TCPConn) {
	_ = conn.SetLinger(0)
	_ = conn.Close()
}

func (n *Network) sleep(d time.Duration) {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-n.closed.Done():
		}
	}
}

// slowConn delays the start of each answer by the latency.
type slowConn struct {
	net.Conn
	net       *Network
	answering atomic.Bool
}

func (c *slowConn) Read(p []byte) (int, error) {
	defer c.answering.Store(false)
	return c.Conn.Read(p)
}

func (c *slowConn) Write(p []byte) (int, error) {
	if !c.answering.Swap(true) {
		c.net.sleep(c.net.cfg.Latency)
	}
	return c.Conn.Write(p)
}

func (n *Network) servePackets(owner topology.Node, conn *net.UDPConn) {
	const burst = 4 << 20 // all of a crawl's workers may send at once
	_ = conn.SetReadBuffer(burst)
	packet, control := make([]byte, 4096), make([]byte, 64)
	for {
		size, controlSize, _, from, err := conn.ReadMsgUDPAddrPort(packet, control)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		ip, asSource := destination(control[:controlSize])
		node, found := n.nodeAt(owner, ip)
		if err != nil || !found || node.Dead() {
			continue
		}
		replies := n.protocol.UDP(node, packet[:size])
		n.running.Go(func() {
			n.sleep(n.cfg.Latency)
			for _, reply := range replies {
				_, _, _ = conn.WriteMsgUDPAddrPort(reply, asSource, from)
			}
		})
	}
}
