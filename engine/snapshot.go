package engine

import (
	"net/netip"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/pool"
)

// Snapshot is the state of an engine at one moment. It never changes, and is
// shared between readers.
type Snapshot struct {
	counters.Snapshot

	Time time.Time
	// Saturated is true while a limit makes the direct counts too low.
	Saturated bool
	// HSEP is empty until a link sends it.
	HSEP []HSEPRow
	// HSEPPartialFrom is the first hop whose row is too low, because one link's was
	// too large to be believed and its last credible row stands in. It is 0 if none is.
	HSEPPartialFrom int
	// MainSource is nil unless one link alone supplies most of Direct.
	MainSource *MainSource
	// CachingLinks counts the links that answer pings from a cache. Through them,
	// Direct is only a sample.
	CachingLinks int
	Links        LinkCounts
	// Agents counts the links by their user agent, which is text from peers.
	Agents map[string]int
	Pool   pool.Size
	Loops  []LoopStats
	// Drops counts what was refused, dropped or closed since the start, by
	// reason. Every reason is always present.
	Drops map[string]uint64
	// Address is this node's, as its links see it. It is invalid until several agree.
	Address  netip.AddrPort
	Firewall Firewall
	// Chat is nil unless the engine hosts a room.
	Chat *Chat
}

// MainSource is a link, open or closed, that alone has named more than half of
// the direct peers.
type MainSource struct {
	IP netip.Addr `json:"ip"`
	// Nodes counts the direct peers that it alone has named.
	Nodes uint64 `json:"nodes"`
}

// Chat holds the figures of the chat room, and what it refused by reason.
type Chat struct{ Counts, Drops map[string]int }

// HSEPRow is what the links say lies within Hop hops. HSEP counts a node once
// for each path to it.
type HSEPRow struct {
	Hop   int    `json:"hop"`
	Nodes uint64 `json:"nodes"`
	Files uint64 `json:"files"`
	KiB   uint64 `json:"kib"`
}

// LinkCounts counts the open links. Each field but Total is a part of Total.
type LinkCounts struct {
	Total, Leaves, Outgoing, Deflate, Authenticated int
}

// LoopStats is what one event loop has moved since the start, by message type.
// The types are a fixed set.
type LoopStats struct {
	Links   int
	In, Out map[string]Traffic
}

// Traffic counts messages, and their bytes before compression.
type Traffic struct {
	Messages uint64 `json:"messages"`
	Bytes    uint64 `json:"bytes"`
}

// Reachability says whether others can reach this node unasked.
type Reachability string

// The outcomes of a connect-back test.
const (
	Untested   Reachability = "unknown"
	Open       Reachability = "open"
	Firewalled Reachability = "firewalled"
)

// Firewall holds the reachability of the listening port.
type Firewall struct {
	TCP Reachability `json:"tcp"`
	UDP Reachability `json:"udp"`
}

// Link describes an open link.
type Link struct {
	// ID grows with each link, and is never used again.
	ID     uint64         `json:"id"`
	Remote netip.AddrPort `json:"remote"`
	// Addr is where the peer listens, if it said so.
	Addr          netip.AddrPort `json:"addr,omitzero"`
	Agent         string         `json:"agent"`
	Since         time.Time      `json:"since"`
	Outgoing      bool           `json:"outgoing"`
	Leaf          bool           `json:"leaf"`
	Deflate       bool           `json:"deflate"`
	Authenticated bool           `json:"authenticated"`
	Trusted       bool           `json:"trusted"`
	// AsLeaf is true if this node is a leaf on the link.
	AsLeaf bool `json:"as_leaf"`
	// HopsFlow is nil until the link sends one.
	HopsFlow *uint8 `json:"hops_flow"`
	// Report is the total of the link's latest Horizon Pong, or nil.
	Report *counters.Counts `json:"report"`
	// ReportIgnored is true if Report is too large to be believed.
	ReportIgnored bool    `json:"report_ignored"`
	In            Traffic `json:"in"`
	Out           Traffic `json:"out"`
	// Unsent is the number of bytes that wait for the peer to read.
	Unsent int `json:"unsent"`
}
