// Package record writes and reads the records of a crawl, as JSON Lines, CSV
// or GraphML.
package record

import (
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/safetext"
)

// Status is the outcome of a visit.
type Status string

// The outcomes. A busy node refused the visit, and so is alive.
const (
	OK          Status = "ok"
	Busy        Status = "busy"
	Unreachable Status = "unreachable"
)

// Alive reports whether the node answered.
func (s Status) Alive() bool { return s == OK || s == Busy }

// Record is what one visit found.
type Record struct {
	// Addr is where the node answered, or was tried first: an ip:port, or a name such as an onion's.
	Addr   node.Key `json:"addr"`
	Status Status   `json:"status"`
	// Error is the class of failure of an unreachable node.
	Error  string     `json:"error"`
	Agent  string     `json:"agent"`
	Peers  []node.Key `json:"peers"`
	Leaves []node.Key `json:"leaves"`
	// RTT is the time from dialling to the whole answer, in milliseconds.
	RTT float64 `json:"rtt_ms"`
	// Hints are addresses that the node suggested without calling them neighbours.
	Hints []node.Key `json:"hints,omitempty"`
	// HintsRanked says that Hints are in the order in which the node last heard of them, freshest first.
	HintsRanked bool `json:"hints_ranked,omitempty"`
	// Refusal is the reason that a busy node gave, if it gave one.
	Refusal string `json:"refusal,omitempty"`
	// HostID is equal for the IPv4 and IPv6 addresses of one host, where a
	// protocol can tell.
	HostID string `json:"host_id,omitempty"`
	// Time is when the visit ended. Older files lack it, and Network.
	Time    time.Time `json:"time,omitzero"`
	Network string    `json:"network,omitempty"`
	Place
	// Queries is how many were sent to the node, where a visit takes several.
	Queries int `json:"queries,omitempty"`
	// ID is the node's own name for itself, where the network has such.
	ID string `json:"id,omitempty"`
	// Tags are what the protocol noticed of the node, in words of its own.
	Tags []string `json:"tags,omitempty"`
	Details
	// Found says how to reach the IDs in Peers. A file has each such fact once, in
	// the first record that gave it, and only in JSON Lines.
	Found []node.Node `json:"found,omitempty"`
}

// Details are what only some networks say of a node.
type Details struct {
	// Addrs are all addresses of a node that is known by its ID, in the form of a [node.Node.Record].
	Addrs     []string `json:"addrs,omitempty"`
	Chain     string   `json:"chain,omitempty"`
	Protocols []string `json:"protocols,omitempty"`
	// Version is the number of the protocol's version, not of the client's.
	Version  int    `json:"version,omitempty"`
	Services uint64 `json:"services,omitempty"`
	Height   int    `json:"height,omitempty"`
	// Transport is the kind of address at which the node answered, such as "onion" or "quic".
	Transport string `json:"transport,omitempty"`
}

// Key returns the node that the record is of. An ID alone does not make a key:
// in BitTorrent's DHT anyone may claim any, and a node is its address.
func (r *Record) Key() node.Key {
	if r.ID != "" && (len(r.Addrs) > 0 || !r.Addr.IsValid()) {
		return node.Named(r.ID)
	}
	return r.Addr
}

// Node returns what is needed to visit the node again, at the same address.
func (r *Record) Node() node.Node {
	n := node.Node{Key: r.Key(), Record: r.Addrs}
	if n.Key.IsID() && r.Addr.Addr.IsValid() {
		n.Addrs = []netip.AddrPort{r.Addr.Addr}
	}
	return n
}

// Clean makes the record's text fit to print, and bounds it.
func (r *Record) Clean() {
	for _, text := range []*string{&r.Error, &r.Agent, &r.Refusal, &r.HostID, &r.Network, &r.ASName, &r.ID, &r.Chain, &r.Transport} {
		*text = safetext.Clean(*text, maxText)
	}
	r.Addrs, r.Protocols = cleanList(r.Addrs, maxAddrText), cleanList(r.Protocols, maxText)
}

const (
	maxText     = 128
	maxAddrText = 1024
	maxList     = 64
)

func cleanList(texts []string, maxLength int) (clean []string) {
	for _, text := range texts[:min(len(texts), maxList)] {
		clean = append(clean, safetext.Clean(text, maxLength))
	}
	return clean
}

// Place is where an address is. A field that is not known is zero.
type Place struct {
	Country string `json:"country,omitempty"` // ISO 3166-1 alpha-2
	ASN     uint32 `json:"asn,omitempty"`
	ASName  string `json:"as_name,omitempty"`
}

// IsCountry reports whether code is two capital letters.
func IsCountry(code string) bool {
	return len(code) == 2 && min(code[0], code[1]) >= 'A' && max(code[0], code[1]) <= 'Z'
}

// maxRecord bounds a line. The longest reply that a crawl accepts fits, even if
// it came packed in six bytes an address.
const maxRecord = 2 << 20
