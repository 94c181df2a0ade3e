// Package report takes a census from saved crawls.
package report

import (
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/size"
)

// Report is what a list of saved crawls shows.
type Report struct {
	// Crawls are oldest first.
	Crawls []Crawl `json:"crawls"`
	// Changes has an entry for each two crawls of a network in a row.
	Changes  []Change  `json:"changes"`
	Networks []Network `json:"networks"`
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
	census.Counts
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
	// The counts are those of the latest crawl in which a node answered.
	census.Overview
	// Trend has a point for each such crawl. Its times are zero unless all have one.
	Trend []census.Point `json:"trend"`
	// Nodes has every node that answered, by key. Its times are zero if Trend's are.
	Nodes []census.Node `json:"-"`
}
