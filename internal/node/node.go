package node

import (
	"net/netip"
	"slices"
)

// maxEntries bounds the addresses and the lines of a record that others can make
// a crawl keep for one node.
const maxEntries = 32

// Node is all that is needed to visit a node. Copies share their slices, which
// are therefore never changed in place.
type Node struct {
	Key Key `json:"id"`
	// Addrs are where a named node may be reached. The rules on scope, exclusions
	// and pace go by them. An onion has none, and nor has a node whose key is its address.
	Addrs []netip.AddrPort `json:"addrs,omitempty"`
	// Seq is the version of Record, in networks whose nodes number theirs.
	Seq uint64 `json:"seq,omitempty,string"`
	// Record is text that only the node's network reads, such as an ENR or multiaddrs.
	Record []string `json:"record,omitempty"`
}

// FromAddrs returns a node for each address.
func FromAddrs(addrs ...netip.AddrPort) []Node {
	nodes := make([]Node, len(addrs))
	for i, addr := range addrs {
		nodes[i].Key = At(addr)
	}
	return nodes
}

func (n Node) String() string { return n.Key.String() }

// Endpoints returns the node's addresses, whether or not its key is one.
func (n Node) Endpoints() []netip.AddrPort {
	if n.Key.Addr.IsValid() {
		return []netip.AddrPort{n.Key.Addr}
	}
	return n.Addrs
}

// Merge adds what another source says of the same node, and reports whether any
// of it is new. A higher Seq replaces the addresses and the record, and an equal
// one adds to them.
func (n *Node) Merge(other Node) (changed bool) {
	switch {
	case other.Seq < n.Seq:
		return false
	case other.Seq > n.Seq:
		*n, changed = Node{Key: n.Key, Seq: other.Seq}, true
	}
	before := len(n.Addrs) + len(n.Record)
	n.Addrs, n.Record = union(n.Addrs, other.Addrs), union(n.Record, other.Record)
	return changed || len(n.Addrs)+len(n.Record) > before
}

func union[T comparable](known, more []T) []T {
	known = slices.Clip(known) // so that append copies
	for _, entry := range more {
		if len(known) < maxEntries && !slices.Contains(known, entry) {
			known = append(known, entry)
		}
	}
	return known
}
