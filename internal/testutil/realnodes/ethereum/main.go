// Command ethereum starts nodes of go-ethereum on loopback, on several chains. As in geth, each speaks discv4 and
// discv5 on one UDP port.
//
// Behind a node's TCP port is go-ethereum's RLPx server, a libp2p host with the node's key, or nothing. The command
// prints "node ID CHAIN AGENT" for each node, with "full" or "closed" in place of an agent that cannot be learnt, and
// then "ready ENR ENODE" for the first. For each line on its input it prints "LINE: packets N strangers M": how many
// packets the nodes have had from outside the swarm since the line before, and how many entries of their discv5 tables
// name nodes outside it.
package main

import (
	"bufio"
	"context"
	"crypto/ecdsa"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
	"github.com/ethereum/go-ethereum/p2p/enr"
	"github.com/ethereum/go-ethereum/p2p/netutil"
)

var (
	swarmAddrs = netip.MustParsePrefix("127.84.0.0/16")
	// swarmPackets counts the packets between the nodes.
	swarmPackets atomic.Int64
)

func main() {
	count := flag.Int("nodes", 60, "how many nodes to start")
	flag.Parse()
	// After many timeouts in a row, discv4 asks pool.ntp.org for the time.
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		return nil, errors.New("nothing may leave loopback")
	}}

	nodes, records := make([]*node, *count), make([]*enode.Node, *count)
	for i := range nodes {
		nodes[i] = newNode(i)
		records[i] = nodes[i].local.Node()
	}
	for _, n := range nodes {
		n.listen(records)
	}
	// Each node starts with some look-ups, and takes nobody into its table until those have ended.
	for time.Sleep(time.Second); swarmPackets.Swap(0) > int64(*count); {
		time.Sleep(time.Second)
	}
	fmt.Println("ready", records[0], records[0].URLv4())
	for orders := bufio.NewScanner(os.Stdin); orders.Scan(); {
		var packets, strangers int64
		for _, n := range nodes {
			packets += n.conn.fromOutside.Swap(0)
			for _, entry := range n.v5.AllNodes() {
				if !swarmAddrs.Contains(entry.IPAddr()) {
					strangers++
				}
			}
		}
		fmt.Println(orders.Text()+":", "packets", packets, "strangers", strangers)
	}
}

type node struct {
	key   *ecdsa.PrivateKey
	local *enode.LocalNode
	conn  *countingConn
	v5    *discover.UDPv5
}

func newNode(i int) *node {
	ip := net.IPv4(127, 84, byte(i/250), byte(1+i%250))
	n := &node{key: must(crypto.GenerateKey()), conn: &countingConn{UDPConn: must(net.ListenUDP("udp4", &net.UDPAddr{IP: ip}))}}
	n.local = enode.NewLocalNode(must(enode.OpenDB("")), n.key)
	n.local.SetStaticIP(ip)
	n.local.SetFallbackUDP(n.conn.LocalAddr().(*net.UDPAddr).Port)

	role := roles[i%len(roles)]
	agent, port := role.serve(n.key, ip, i)
	n.local.Set(enr.TCP(port))
	n.local.Set(role.entry)
	fmt.Println("node", n.local.ID(), role.chain, agent)
	return n
}

// listen starts discovery. With all nodes as its boot nodes, a table is full at once.
func (n *node) listen(all []*enode.Node) {
	all = slices.Clone(all)
	rand.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	cfg := discover.Config{
		PrivateKey: n.key, Bootnodes: all, NetRestrict: must(netutil.ParseNetlist("127.0.0.0/8")),
		NoFindnodeLivenessCheck: true,      // or a node names an entry only after it has pinged it, minutes later
		PingInterval:            time.Hour, // on a busy machine, pings would time out and empty the tables
	}
	notV4 := make(chan discover.ReadPacket, 1024)
	n.v5 = must(discover.ListenV5(sharedConn{n.conn, notV4}, n.local, cfg))
	cfg.Unhandled = notV4
	must(discover.ListenV4(n.conn, n.local, cfg))
}

// sharedConn reads what another reader of the socket has passed on.
type sharedConn struct {
	discover.UDPConn
	packets <-chan discover.ReadPacket
}

func (c sharedConn) ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error) {
	packet := <-c.packets
	return copy(b, packet.Data), packet.Addr, nil
}

type countingConn struct {
	*net.UDPConn
	fromOutside atomic.Int64
}

func (c *countingConn) ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error) {
	size, from, err := c.UDPConn.ReadFromUDPAddrPort(b)
	if swarmAddrs.Contains(from.Addr().Unmap()) {
		swarmPackets.Add(1)
	} else if err == nil {
		c.fromOutside.Add(1)
	}
	return size, from, err
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
