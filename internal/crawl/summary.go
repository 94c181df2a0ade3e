package crawl

import "github.com/horizond/horizond/internal/size"

// Summary is the result of a crawl.
type Summary struct {
	Network     string `json:"network"`
	Discovered  int    `json:"discovered"`
	Reachable   int    `json:"reachable"`
	Busy        int    `json:"busy"`
	Unreachable int    `json:"unreachable"`
	// Deferred counts addresses that the pace left unvisited. They have no record.
	Deferred int            `json:"deferred,omitempty"`
	Leaves   int            `json:"leaves"`
	Edges    int            `json:"edges"`
	Seconds  float64        `json:"seconds"`
	Errors   map[string]int `json:"errors"`
	Agents   map[string]int `json:"agents"`
	// Refusals counts the busy nodes by the reason that they gave.
	Refusals map[string]int `json:"refusals,omitempty"`
	// Duplicates counts answering addresses of hosts that are counted under an
	// address of the other IP version.
	Duplicates int `json:"duplicates,omitempty"`
	// Countries and ASNs count the answering nodes whose place is known, by ISO
	// code and by number. They are nil for a crawl that looked up no place.
	Countries map[string]int `json:"countries,omitzero"`
	ASNs      map[string]int `json:"asns,omitzero"`
	// Estimate is nil when the sample was too small for one.
	Estimate *Estimate `json:"estimate"`
	// Size is nil when no node gave a usable answer.
	Size *size.Size `json:"size"`
	// Figures are numbers that only this network has.
	Figures map[string]float64 `json:"figures,omitempty"`
}

// Estimate is a number of reachable nodes, with its 95% interval.
type Estimate struct {
	Nodes int `json:"nodes"`
	Low   int `json:"low"`
	High  int `json:"high"`
}
