package crawl

import (
	"cmp"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/size"
)

// Summary is the result of a crawl.
type Summary struct {
	Network     string `json:"network"`
	Discovered  int    `json:"discovered"`
	Reachable   int    `json:"reachable"`
	Busy        int    `json:"busy"`
	Unreachable int    `json:"unreachable"`
	// Deferred counts addresses that the pace left unvisited. They have no record.
	Deferred int `json:"deferred,omitempty"`
	// Untried counts nodes that were named only under addresses that this run cannot dial. They have no record.
	Untried int            `json:"untried,omitempty"`
	Leaves  int            `json:"leaves"`
	Edges   int            `json:"edges"`
	Seconds float64        `json:"seconds"`
	Errors  map[string]int `json:"errors"`
	Agents  map[string]int `json:"agents"`
	// Refusals counts the busy nodes by the reason that they gave.
	Refusals map[string]int `json:"refusals,omitempty"`
	// Duplicates counts answering addresses of hosts that are counted under an
	// address of the other IP version.
	Duplicates int `json:"duplicates,omitempty"`
	// Countries and ASNs count the answering nodes whose place is known, by ISO
	// code and by number. They are nil for a crawl that looked up no place.
	Countries map[string]int `json:"countries,omitzero"`
	ASNs      map[string]int `json:"asns,omitzero"`
	// Transports, Chains and Protocols count the answering nodes by their [record.Details].
	Transports map[string]int `json:"transports,omitempty"`
	Chains     map[string]int `json:"chains,omitempty"`
	Protocols  map[string]int `json:"protocols,omitempty"`
	// ChainSizes estimates the answering nodes of each chain. Only a sample has it, since in a full crawl that is Chains.
	ChainSizes map[string]Estimate `json:"chain_sizes,omitempty"`
	// ChainClients splits Chains by the agents' text before the first slash. ChainNames names the known chains.
	ChainClients map[string]map[string]int `json:"chain_clients,omitempty"`
	ChainNames   map[string]string         `json:"chain_names,omitempty"`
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

// These bound the names that peers can make a crawl remember.
const (
	maxNames    = 1000
	maxRefusals = 100
)

// countTraits counts what an answering node said of itself.
func (s *Summary) countTraits(rec *record.Record) {
	tally(&s.Agents, cmp.Or(rec.Agent, "unknown"), maxNames)
	tally(&s.Transports, rec.Transport, maxNames)
	for _, protocol := range rec.Protocols {
		tally(&s.Protocols, protocol, maxNames)
	}
}

// tally counts a name that is not empty. Once counts has limit names, a new one counts as "other".
func tally(counts *map[string]int, name string, limit int) {
	if name == "" {
		return
	}
	if *counts == nil {
		*counts = map[string]int{}
	}
	if (*counts)[name] == 0 && len(*counts) >= limit {
		name = "other"
	}
	(*counts)[name]++
}
