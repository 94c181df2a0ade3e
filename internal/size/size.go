// Package size turns what a crawl saw into the size of a network, with the
// reasons why that size may be wrong. It does no I/O.
package size

import "time"

// Size says how big a network is, and how far to trust that.
type Size struct {
	// Nodes is Answering plus Leaves.
	Nodes int `json:"nodes"`
	Low   int `json:"low"`
	// High is nil if only a lower bound is known.
	High  *int  `json:"high"`
	Basis Basis `json:"basis"`
	// Answering counts the nodes that would answer a visit, busy ones too.
	Answering int `json:"answering"`
	// Leaves counts the nodes that others list as their leaves.
	Leaves   int       `json:"leaves"`
	Contacts int       `json:"contacts"`
	Time     time.Time `json:"time"`
	// Warnings is never nil, so that it is a list in JSON.
	Warnings []Warning `json:"warnings"`
}

// Basis says what the range from Low to High means.
type Basis string

// The bases.
const (
	Exact    Basis = "exact"    // a full crawl, with no sign that it missed nodes
	Estimate Basis = "estimate" // a 95% interval
	Rough    Basis = "rough"    // an assumption failed; the range is meant to hold the truth
	AtLeast  Basis = "at_least" // only a lower bound is known
)

// Warning is one reason why a size may be wrong.
type Warning struct {
	Code Code `json:"code"`
	// Text is one sentence: what was seen, which way it bends the count, and what to do.
	Text string `json:"text"`
}

// Code names a kind of warning.
type Code string

// The kinds of warning.
const (
	Clusters     Code = "clusters"
	OneWayLists  Code = "one_way_lists"
	CrowdedIP    Code = "crowded_ip"
	Unlisted     Code = "unlisted"
	Churn        Code = "churn"
	StoppedEarly Code = "stopped_early"
	// Excluded marks a full crawl that was not allowed to visit some addresses.
	Excluded Code = "excluded"
	// Outage marks a crawl during which the nodes that had answered stopped, and did not come back in time.
	Outage Code = "outage"
	// Overloaded marks a crawl that kept losing contacts with live nodes.
	Overloaded Code = "overloaded"
	// SeedsOnly marks a crawl in which none of the nodes that the seeds named answered.
	SeedsOnly Code = "seeds_only"
	// Stale marks a size that a server still shows although a later crawl has failed.
	Stale Code = "stale"
)
