// Package census says who is in a network, where, and for how long. It holds
// the views that readers get and the rules that turn visits into sessions, and
// does no I/O. A server keeps its nodes in package store; package report works
// from saved crawls.
package census

import (
	"net/netip"
	"time"
)

// Reader answers questions about a server's census.
type Reader interface {
	// Overviews returns one for each network that was crawled, by name. It is
	// cheap, and the caller must not change what they hold.
	Overviews() []Overview
	// Trend returns at most limit points from the crawls between from and to, oldest first.
	Trend(network string, from, to time.Time, limit int) ([]Point, error)
	// Nodes returns up to limit nodes that follow after, by network and then by
	// the text of their address. They lack Sessions and Agents.
	Nodes(filter Filter, after Key, limit int) ([]Node, error)
	// Node returns nil if the node never answered, or was forgotten.
	Node(key Key) (*Node, error)
}

// Overview is one network as of its latest crawl.
type Overview struct {
	Network string    `json:"network"`
	Time    time.Time `json:"time"`
	Counts
	// Down counts the nodes that once answered, and are down.
	Down int `json:"down"`
	// Unconfirmed counts the up nodes that the latest crawl did not visit.
	Unconfirmed int `json:"unconfirmed"`
	// Joined and Left are sums over the 24 hours up to Time; in a report, over all of it.
	Joined   int      `json:"joined"`
	Left     int      `json:"left"`
	Survival Survival `json:"sessions"`
	// Notes are sentences on why these figures may mislead.
	Notes []string `json:"notes"`
}

// Counts divides the up nodes. Each map holds its largest entries, and the sum
// of the rest under [Other].
type Counts struct {
	Up      int            `json:"up"`
	Agents  map[string]int `json:"agents"`
	Clients map[string]int `json:"clients"`
	// Versions is by client and version, such as "LimeWire 4.18.8".
	Versions map[string]int `json:"versions"`
	// Countries is by ISO code and ASNs by number. They leave out nodes whose
	// place is not known.
	Countries map[string]int `json:"countries"`
	ASNs      map[string]int `json:"asns"`
	// ASNames has the names for the keys of ASNs.
	ASNames map[string]string `json:"as_names"`
}

// Keys of [Counts] that are no name.
const (
	Other   = "other"
	Unknown = "unknown" // a node that gave no agent
)

// Point is a network at one time.
type Point struct {
	Time time.Time `json:"time"`
	Counts
	// Joined and Left count the nodes that did so since the point before.
	Joined int `json:"joined"`
	Left   int `json:"left"`
}

// Survival is the distribution of session lengths.
type Survival struct {
	// Curve falls from 1 at 0 seconds. It is empty until a timed session has ended.
	Curve []SurvivalPoint `json:"curve"`
	// Median is in seconds, and nil until the curve falls to a half.
	Median *float64 `json:"median_seconds"`
	// Missed is the estimated share of sessions that fell between two visits.
	// Curve and Median allow for it; SeenMedian does not.
	Missed     float64  `json:"missed"`
	SeenMedian *float64 `json:"seen_median_seconds"`
	// Interval is the time between visits, in seconds.
	Interval float64 `json:"interval_seconds"`
	// Ended counts the sessions that were seen from start to end, Censored those
	// whose end was not seen, and Untimed those whose start was not.
	Ended    int `json:"ended"`
	Censored int `json:"censored"`
	Untimed  int `json:"untimed"`
}

// SurvivalPoint is the share of sessions that last longer than Seconds.
type SurvivalPoint struct {
	Seconds float64 `json:"seconds"`
	Share   float64 `json:"share"`
}

// Key names a node.
type Key struct {
	Addr    netip.AddrPort `json:"addr"`
	Network string         `json:"network"`
}

// State is up until a node has missed two visits in a row.
type State string

// The states.
const (
	Up   State = "up"
	Down State = "down"
)

// Node is a node that has answered.
type Node struct {
	Key
	State     State     `json:"state"`
	FirstSeen time.Time `json:"first_seen"`
	LastSeen  time.Time `json:"last_seen"`
	Agent     string    `json:"agent"`
	Client    string    `json:"client"`
	Version   string    `json:"version"`
	// Country, ASN and ASName are zero if they are not known.
	Country string `json:"country"`
	ASN     uint32 `json:"asn"`
	ASName  string `json:"as_name"`
	Uptime  Uptime `json:"uptime"`
	// Sessions and Agents are oldest first. Agents are those before the present one.
	Sessions []Session      `json:"sessions,omitzero"`
	Agents   []EarlierAgent `json:"earlier_agents,omitzero"`
}

// Uptime is the share of visits that a node answered, from 0 to 1. It is nil
// for a window without a visit.
type Uptime struct {
	TwoHours *float64 `json:"2h"`
	Day      *float64 `json:"1d"`
	Week     *float64 `json:"7d"`
	Month    *float64 `json:"30d"`
}

// Session runs from the first visit that a node answered to the first of the
// two that it missed. To is nil while the node is up.
type Session struct {
	From time.Time  `json:"from"`
	To   *time.Time `json:"to"`
}

// EarlierAgent is an agent that a node gave until it was seen with another.
type EarlierAgent struct {
	Agent string    `json:"agent"`
	Until time.Time `json:"until"`
}

// Filter selects the nodes that match all of its fields that are set. Case is ignored.
type Filter struct {
	Network string
	State   State
	// Agent is a key of Agents, Clients or Versions in [Counts].
	Agent   string
	Country string
	ASN     uint32
	// Search is the start of an address, part of an agent or of an AS's name, a
	// country's code, or an AS's number.
	Search string
}
