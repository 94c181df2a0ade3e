// Package record writes and reads the records of a crawl, as JSON Lines, CSV
// or GraphML.
package record

import (
	"net/netip"
	"time"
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
	Addr   netip.AddrPort `json:"addr"`
	Status Status         `json:"status"`
	// Error is the class of failure of an unreachable node.
	Error  string           `json:"error"`
	Agent  string           `json:"agent"`
	Peers  []netip.AddrPort `json:"peers"`
	Leaves []netip.AddrPort `json:"leaves"`
	// RTT is the time from dialling to the whole answer, in milliseconds.
	RTT float64 `json:"rtt_ms"`
	// Hints are addresses that the node suggested without calling them neighbours.
	Hints []netip.AddrPort `json:"hints,omitempty"`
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
