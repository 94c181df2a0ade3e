package dht

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"
)

// maxNamed bounds the nodes that are taken from one reply. Routers name 16 or 20.
const maxNamed = 32

// reply is what a node answered.
type reply struct {
	// refused is set for an error message, which has no ID and names nobody.
	refused bool
	hasID   bool
	id      nodeID
	agent   string
	named   []contact // of the node's own address family
	rtt     time.Duration
	sends   int // of the query, also if it failed
}

func (r reply) contradicts(id nodeID) bool { return r.hasID && r.id != id }

// query is the [udp.Dialogue] of one ping or find_node. All its tries have one
// transaction ID, so that a late reply still counts.
type query struct {
	is4         bool
	transaction [4]byte
	datagram    []byte
	// maySend is asked before each try, if it is set.
	maySend func() bool

	reply   reply
	garbled error // the node sent something, but no answer
}

func newQuery(self nodeID, to netip.AddrPort, target *nodeID) *query {
	const longest = 101
	q := &query{is4: to.Addr().Unmap().Is4()}
	be.PutUint32(q.transaction[:], rand.Uint32())
	q.datagram = appendQuery(make([]byte, 0, longest), q.transaction, self, target)
	return q
}

func (q *query) Request() []byte {
	if q.maySend != nil && !q.maySend() {
		return nil
	}
	q.reply.sends++
	return q.datagram
}

func (q *query) Receive(datagram []byte) (ack []byte, done bool) {
	m, err := parseMessage(datagram)
	switch {
	case err != nil:
		q.garbled = err
		return nil, false
	case !bytes.Equal(m.transaction, q.transaction[:]):
		return nil, false
	case string(m.kind) == "e":
		q.reply.refused = true
	case string(m.kind) == "r" && len(m.id) == idSize:
		q.reply.hasID, q.reply.id, q.reply.named = true, nodeID(m.id), q.named(m)
	default:
		q.garbled = errNotKRPC
		return nil, false
	}
	q.reply.agent = agentName(m.version)
	return nil, true
}

func (q *query) named(m message) []contact {
	list, addrSize := m.nodes, addrSize4
	if !q.is4 {
		list, addrSize = m.nodes6, addrSize6
	}
	count := min(len(list)/(idSize+addrSize), maxNamed)
	named := slices.AppendSeq(make([]contact, 0, count), contacts(list[:count*(idSize+addrSize)], addrSize))
	return slices.DeleteFunc(named, func(c contact) bool { return c.addr.Addr().Is4In6() })
}
