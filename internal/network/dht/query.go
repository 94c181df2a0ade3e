package dht

import (
	"bytes"
	"iter"
	"math/rand/v2"
	"net/netip"
	"time"
)

// maxNamed bounds the nodes that are taken from one reply. Routers name 16 or 20.
const maxNamed = 32

// reply is what a node answered.
type reply struct {
	// refused is set for an error message, which has no ID and names nobody.
	refused  bool
	hasID    bool
	id       nodeID
	agent    string
	source   netip.Addr // of the query, as the node saw it
	list     []byte     // compact
	addrSize int
	rtt      time.Duration
	sends    int // of the query, also if it failed
}

// named yields the nodes in the reply, without IPv4 addresses in an IPv6 list.
func (r reply) named() iter.Seq[contact] {
	return func(yield func(contact) bool) {
		for rest := r.list; len(rest) >= idSize+r.addrSize; rest = rest[idSize+r.addrSize:] {
			addr := parseAddr(rest[idSize:][:r.addrSize])
			if !addr.Addr().Is4In6() && !yield(contact{nodeID(rest), addr}) {
				return
			}
		}
	}
}

func (r reply) contradicts(id nodeID) bool { return r.hasID && r.id != id }

// query is the [udp.Dialogue] of one ping or find_node. All its tries have one
// transaction ID, so that a late reply still counts.
type query struct {
	transaction [4]byte
	datagram    []byte
	// maySend is asked before each try, if it is set.
	maySend func() bool

	reply   reply
	garbled error // the node sent something, but no answer
}

func newQuery(self nodeID, to netip.AddrPort, target *nodeID) *query {
	const longest = 135
	q := &query{reply: reply{addrSize: addrSize6}}
	if to.Addr().Unmap().Is4() {
		q.reply.addrSize = addrSize4
	}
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
		q.reply.hasID, q.reply.id, q.reply.list = true, nodeID(m.id), q.list(m)
	default:
		q.garbled = errNotKRPC
		return nil, false
	}
	q.reply.agent, q.reply.source = agentName(m.version), parseAddr(m.ip).Addr()
	return nil, true
}

// list copies the compact list of the node's own address family.
func (q *query) list(m message) []byte {
	list := m.nodes
	if q.reply.addrSize == addrSize6 {
		list = m.nodes6
	}
	return bytes.Clone(list[:min(len(list), maxNamed*(idSize+q.reply.addrSize))])
}
