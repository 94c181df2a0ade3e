package libp2p

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"net"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

// simulator has its nodes shake hands over TCP, and answer identify and FIND_NODE. A busy node hangs up after the
// handshake.
type simulator struct {
	dht    dht
	seed   uint64
	tables *kademlia.Tables
	// peers spares a reply the 20 multiplications that give public keys. A node's slot is its ID modulo the length.
	peers []atomic.Pointer[simPeer]
}

type simPeer struct {
	node topology.Node
	id   peer.ID
}

func newSimulator(options network.SimOptions, d dht) sim.Protocol {
	s := &simulator{dht: d, seed: options.Seed, peers: make([]atomic.Pointer[simPeer], options.Nodes)}
	s.tables = kademlia.NewTables(options.Nodes, options.Seed, bucketSize, func(id topology.Node) kademlia.Point {
		return pointOf([]byte(s.peerID(id)))
	})
	return sim.Protocol{TCP: s.serve}
}

func simKey(seed uint64, id topology.Node) (crypto.PrivKey, peer.ID) {
	secret := make([]byte, ed25519.SeedSize)
	binary.BigEndian.PutUint64(secret, seed)
	binary.BigEndian.PutUint32(secret[8:], id)
	key, _, _ := crypto.GenerateEd25519Key(bytes.NewReader(secret)) // which reads no more than that
	peerID, _ := peer.IDFromPrivateKey(key)
	return key, peerID
}

func (s *simulator) peerID(id topology.Node) peer.ID {
	slot := &s.peers[int(id)%len(s.peers)]
	p := slot.Load()
	if p == nil || p.node != id {
		_, peerID := simKey(s.seed, id)
		p = &simPeer{id, peerID}
		slot.Store(p)
	}
	return p.id
}

// simAddr returns the bytes of /ip4/ADDR/tcp/PORT.
func simAddr(n sim.Node) []byte {
	addr := n.Addr()
	ip := addr.Addr().As4()
	return binary.BigEndian.AppendUint16([]byte{multiaddr.P_IP4, ip[0], ip[1], ip[2], ip[3], multiaddr.P_TCP}, addr.Port())
}

func simSeed(n sim.Node) string {
	_, id := simKey(n.Simulation().Seed(), n.ID)
	return fmt.Sprintf("%s/p2p/%s", multiaddr.Cast(simAddr(n)), id)
}

func (s *simulator) serve(n sim.Node, conn net.Conn) {
	// Most nodes run the first client, and most of those a late version.
	share, age := n.Chance("client"), n.Chance("version")
	client := s.dht.clients[int(share*share*share*share*float64(len(s.dht.clients)))]
	identity := p2p.Identity{
		Agent:     fmt.Sprintf("%s/0.%d.0/simulated", client, 38-int(8*age*age)),
		Protocols: []string{"/ipfs/ping/1.0.0"},
		Addrs:     []multiaddr.Multiaddr{multiaddr.Cast(simAddr(n))},
	}
	if n.Chance("relay") < 0.6 {
		identity.Protocols = append(identity.Protocols, "/libp2p/circuit/relay/0.2.0/hop")
	}
	key, _ := simKey(s.seed, n.ID)
	handlers := map[string]p2p.Handler{s.dht.protocols[0]: func(stream *p2p.Stream) { s.answer(n, stream) }}
	p2p.Server{Key: key, Identity: identity, Handlers: handlers, Full: n.Busy()}.Serve(conn)
}

// answer serves requests until one is no FIND_NODE.
func (s *simulator) answer(n sim.Node, stream *p2p.Stream) {
	var key, reply, entry []byte
	for {
		request, err := stream.Read()
		if err != nil || !bytes.HasPrefix(request, []byte(findNodeType)) {
			return
		}
		key = nil
		err = p2p.EachField(request, func(field int, value []byte) {
			if field == fieldKey {
				key = value
			}
		})
		if err != nil || len(key) == 0 {
			return
		}
		reply = append(reply[:0], findNodeType...)
		for _, other := range s.tables.Closest(n, pointOf(key)) {
			entry = p2p.AppendField(entry[:0], fieldPeerID, s.peerID(other.ID))
			entry = p2p.AppendField(entry, fieldPeerAddr, simAddr(other))
			reply = p2p.AppendField(reply, fieldCloserPeers, entry)
		}
		if stream.Write(reply) != nil {
			return
		}
	}
}
