// Package census says who is in a network, where, and for how long. It holds
// the views that readers get and the rules that turn visits into sessions, and
// does no I/O. A server keeps its nodes in package store; package report works
// from saved crawls.
package census

import (
	"time"

	"github.com/horizond/horizond/internal/node"
)

// Reader answers questions about a server's census.
type Reader interface {
	// Overviews returns one for each network that was crawled, by name. It is
	// cheap, and the caller must not change what they hold.
	Overviews() []Overview
	// Trend returns at most limit points from the crawls between from and to, oldest first.
	Trend(network string, from, to time.Time, limit int) ([]Point, error)
	// Nodes returns a page of nodes, by network and then by the text of their keys.
	Nodes(Query) (Page, error)
	// Node returns nil if the node never answered, or was forgotten.
	Node(Key) (*Node, error)
}

// Overview is one network as of its latest crawl. What was not measured is nil.
type Overview struct {
	Network string    `json:"network"`
	Time    time.Time `json:"time"`
	Counts
	// Known, Unconfirmed and Down count the nodes that have ever answered: all of
	// them, and those in the two states.
	Known       *int `json:"known"`
	Unconfirmed *int `json:"unconfirmed"`
	Down        *int `json:"down"`
	// Turnover is the sum from the crawl at Since, which is 24 hours before Time
	// if full crawls reach back so far.
	Turnover
	Since    *time.Time `json:"since"`
	Survival Survival   `json:"sessions"`
	// Notes are sentences on why these figures may mislead.
	Notes []string `json:"notes"`
}

// Counts divides the answering nodes of one crawl. Each map holds its largest
// entries, and the sum of the rest under [Other].
type Counts struct {
	Up int `json:"up"`
	// Estimated says that Up is the size's estimate of answering nodes, and that
	// the maps split it by the shares among the nodes that Answered.
	Estimated bool `json:"estimated"`
	Answered  int  `json:"answered,omitempty"`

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
	// These leave out the nodes that gave none. A node counts under each of its protocols.
	Chains     map[string]int `json:"chains,omitempty"`
	Protocols  map[string]int `json:"protocols,omitempty"`
	Transports map[string]int `json:"transports,omitempty"`
}

// Keys of [Counts] and values of a [Filter] that are no name.
const (
	Other   = "other"
	Unknown = "unknown" // a node that gave no agent or chain, or has no known place
)

// Turnover counts the nodes that answered only the later, or only the earlier, of
// two crawls in a row. It is nil unless both were full crawls.
type Turnover struct {
	Joined *int `json:"joined"`
	Left   *int `json:"left"`
}

// Plus adds what is measured of u.
func (t Turnover) Plus(u Turnover) Turnover {
	switch {
	case u.Joined == nil:
		return t
	case t.Joined == nil:
		return u
	}
	return Turnover{new(*t.Joined + *u.Joined), new(*t.Left + *u.Left)}
}

// Point is a network at one time. Its turnover is since the point before.
type Point struct {
	Time time.Time `json:"time"`
	Counts
	Turnover
}

// Survival is the distribution of session lengths.
type Survival struct {
	// Curve falls from 1 at 0 seconds. It is empty until a timed session has ended.
	Curve []SurvivalPoint `json:"curve"`
	// Median is in seconds, and lies from Low to High with a confidence of 95% or more.
	// All are nil until [MinEnded] sessions have ended, and the data bound the median on both sides.
	Median *float64 `json:"median_seconds"`
	Low    *float64 `json:"median_low_seconds"`
	High   *float64 `json:"median_high_seconds"`
	// Missed is the estimated share of sessions that fell between two visits, and
	// Bridged that of ends after which the node was back before it counted as down.
	// Curve and Median allow for both; SeenMedian does not.
	Missed     float64  `json:"missed"`
	Bridged    float64  `json:"bridged"`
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

// Key names a node of a network.
type Key struct {
	Network string
	Node    node.Key
}

// State says whether a node is there.
type State string

// A node is up until it has missed two visits in a row. An up node is confirmed
// if it answered the latest crawl, and unconfirmed if not.
const (
	Up          State = "up"
	Down        State = "down"
	Confirmed   State = "confirmed"
	Unconfirmed State = "unconfirmed"
)

// Node is a node that has answered.
type Node struct {
	// ID is empty unless the network knows its nodes by one. Addr is then where it last answered.
	ID      string   `json:"id,omitempty"`
	Addr    node.Key `json:"addr"`
	Network string   `json:"network"`
	// State is [Up] or [Down].
	State     State     `json:"state"`
	Confirmed bool      `json:"confirmed"`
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

	// AddressChanges is nil without an ID. It counts the answers from an address
	// that the node did not have at its answer before.
	AddressChanges *int     `json:"address_changes,omitempty"`
	Addrs          []string `json:"addrs,omitempty"`
	Chain          string   `json:"chain,omitempty"`
	Protocols      []string `json:"protocols,omitempty"`
	Transport      string   `json:"transport,omitempty"`

	// Sessions and Agents are oldest first, and absent from a [Page]. Agents are those before the present one.
	Sessions []Session      `json:"sessions,omitzero"`
	Agents   []EarlierAgent `json:"earlier_agents,omitzero"`
}

// Key returns what names the node.
func (n Node) Key() Key {
	if n.ID != "" {
		return Key{n.Network, node.Named(n.ID)}
	}
	return Key{n.Network, n.Addr}
}

// Uptime is the share of crawls that found a node, from 0 to 1, among those that
// could have: each full crawl since it was first seen, and each sample that
// visited it. The windows end with the latest crawl. One without such a crawl is
// nil, and so are all if the only one is the sample that found the node.
type Uptime struct {
	TwoHours *float64 `json:"2h"`
	Day      *float64 `json:"1d"`
	Week     *float64 `json:"7d"`
	Month    *float64 `json:"30d"`
}

// Session runs from the first visit that a node answered to the first of the two
// that it missed. It ends with the last answer if that miss came late, or if the
// node is unconfirmed. To is nil while the node is confirmed.
type Session struct {
	From time.Time  `json:"from"`
	To   *time.Time `json:"to"`
}

// EarlierAgent is an agent that a node gave until it was seen with another.
type EarlierAgent struct {
	Agent string    `json:"agent"`
	Until time.Time `json:"until"`
}
