// Package report takes a census from saved crawls, measures their graphs, and writes them into a database.
package report

import (
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/census/overlay"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

// Report is what a list of saved crawls shows.
type Report struct {
	// Crawls are oldest first.
	Crawls []Crawl `json:"crawls"`
	// Changes has an entry for each two crawls of a network in a row.
	Changes []Change `json:"changes"`
	// Comparisons has an entry for each crawl from a further vantage point.
	Comparisons []Comparison `json:"comparisons"`
	Networks    []Network    `json:"networks"`
}

// Crawl is one saved crawl. Its counts add up to the answering nodes of its size.
type Crawl struct {
	File string `json:"file"`
	// Time is that of the last record, and nil if the records have none.
	Time    *time.Time `json:"time"`
	Network string     `json:"network"`
	// Size is nil if no node answered.
	Size *size.Size `json:"size"`
	// Complete is false for a sample, and for a crawl that was stopped.
	Complete bool `json:"complete"`
	// Counted is set if the crawl is part of its network's census.
	Counted bool `json:"counted"`
	// Vantage and Settings come from the summary beside the file, and are zero without one.
	Vantage  string          `json:"vantage"`
	Settings *crawl.Settings `json:"settings"`
	census.Counts
	// Errors counts the visits that failed, by class.
	Errors map[string]int `json:"errors"`
	// RoundTrips is nil if no record has one.
	RoundTrips *RoundTrips `json:"rtt_ms"`
	// Graph is nil unless it was asked for, and the crawl is complete.
	Graph *Graph `json:"graph,omitempty"`
	// ChainSizes split Size, in a network that several chains share.
	ChainSizes []crawl.Chain `json:"-"`
	// Change is the entry of [Report.Changes] that leads to this crawl, or nil.
	Change *Change `json:"-"`
}

// Graph is that of a crawl's answering nodes, in which two are linked if either lists the other.
type Graph struct {
	overlay.Figures
	// Note says why it is not the graph of connections, if so.
	Note string `json:"note,omitempty"`
}

// Change compares the answering nodes of two crawls.
type Change struct {
	Network string `json:"network"`
	From    string `json:"from"` // a file
	To      string `json:"to"`
	Joined  int    `json:"joined"`
	Left    int    `json:"left"`
	Stayed  int    `json:"stayed"`
	// Unknown counts the nodes that answered in one crawl, of which the other
	// says nothing: it is not complete, and did not visit them.
	Unknown int `json:"unknown"`
}

// Network is the census of one network over all its crawls.
type Network struct {
	// The counts are those of the latest crawl that is counted.
	census.Overview
	// Trend has a point for each such crawl. Its times are zero unless all have one.
	Trend []census.Point `json:"trend"`
	// Presence and ClientChurn are over the FullCrawls among those. They are nil and empty unless there are two.
	FullCrawls  int           `json:"full_crawls"`
	Presence    *Presence     `json:"presence"`
	ClientChurn []ClientChurn `json:"client_churn"`
	NewVersions []NewVersion  `json:"new_versions"`
	// ASShares is of the latest crawl, and nil if that has no places.
	ASShares *ASShares `json:"as_shares"`

	ledger *ledger // nil if no node answered
}

// CrawlsOf returns the crawls of one network.
func (r *Report) CrawlsOf(network string) []Crawl {
	return slices.DeleteFunc(slices.Clone(r.Crawls), func(c Crawl) bool { return c.Network != network })
}

// ComparisonsOf returns the comparisons of one network.
func (r *Report) ComparisonsOf(network string) []Comparison {
	return slices.DeleteFunc(slices.Clone(r.Comparisons), func(c Comparison) bool { return c.Network != network })
}

// Latest returns the last of crawls that is counted, and the last such that has a graph. Either may be the zero crawl.
func Latest(crawls []Crawl) (counted, withGraph Crawl) {
	for _, c := range crawls {
		if c.Counted {
			counted = c
		}
		if c.Counted && c.Graph != nil {
			withGraph = c
		}
	}
	return counted, withGraph
}
