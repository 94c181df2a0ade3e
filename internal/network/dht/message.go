package dht

import (
	"errors"
	"net/netip"
)

// bucketSize is how many nodes a bucket holds, and a reply names.
const bucketSize = 8

// The sizes of a compact address.
const (
	addrSize4 = 4 + 2
	addrSize6 = 16 + 2
)

// contact is a node as another one names it.
type contact struct {
	id   nodeID
	addr netip.AddrPort
}

// message is a KRPC message. Its slices alias the datagram, and are nil for what it lacks.
type message struct {
	transaction, kind, version []byte
	method                     []byte
	// ip is the address of the query, as the node that replies saw it.
	ip []byte
	// These are a query's arguments, or a reply's values.
	id, target, nodes, nodes6 []byte
}

var errNotKRPC = errors.New("not a KRPC message")

func parseMessage(datagram []byte) (m message, err error) {
	top, _, fault := cut(datagram)
	if fault != nil {
		return m, fault
	}
	for key, field := range top.fields() {
		switch string(key) {
		case "t":
			m.transaction = field.text()
		case "y":
			m.kind = field.text()
		case "v":
			m.version = field.text()
		case "ip":
			m.ip = field.text()
		case "q":
			m.method = field.text()
		case "a", "r":
			m.readBody(field)
		}
	}
	if m.transaction == nil || m.kind == nil {
		return m, errNotKRPC
	}
	return m, nil
}

func (m *message) readBody(body value) {
	for key, field := range body.fields() {
		switch string(key) {
		case "id":
			m.id = field.text()
		case "target":
			m.target = field.text()
		case "nodes":
			m.nodes = field.text()
		case "nodes6":
			m.nodes6 = field.text()
		}
	}
}

// parseAddr returns the zero value unless b has the size of a compact address.
func parseAddr(b []byte) netip.AddrPort {
	if len(b) != addrSize4 && len(b) != addrSize6 {
		return netip.AddrPort{}
	}
	ip, _ := netip.AddrFromSlice(b[:len(b)-2])
	return netip.AddrPortFrom(ip, be.Uint16(b[len(b)-2:]))
}

func appendAddr(dst []byte, addr netip.AddrPort) []byte {
	dst, _ = addr.Addr().WithZone("").AppendBinary(dst)
	return be.AppendUint16(dst, addr.Port())
}

// appendQuery appends a find_node, or a ping if target is nil. These are the only
// queries that horizond sends, and "ro" keeps it out of routing tables (BEP 43).
//
// A find_node repeats its target as "info_hash". Other clients ignore that key, but anacrolix/dht reads it in place of
// "target", and without it gives the same nodes for every target.
func appendQuery(dst []byte, transaction [4]byte, self nodeID, target *nodeID) []byte {
	dst = append(append(dst, "d1:ad2:id20:"...), self[:]...)
	if target == nil {
		dst = append(dst, "e1:q4:ping"...)
	} else {
		dst = append(append(dst, "9:info_hash20:"...), target[:]...)
		dst = append(append(append(dst, "6:target20:"...), target[:]...), "e1:q9:find_node"...)
	}
	return append(append(append(dst, "2:roi1e1:t4:"...), transaction[:]...), "1:y1:qe"...)
}
