// Package networks holds the latest figures of each network that a server
// watches, for the API, the metrics and the history to read.
package networks

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// Summary is the result of a crawl.
type Summary struct {
	Network     string         `json:"network"`
	Discovered  int            `json:"discovered"`
	Reachable   int            `json:"reachable"`
	Busy        int            `json:"busy"`
	Unreachable int            `json:"unreachable"`
	Leaves      int            `json:"leaves"`
	Edges       int            `json:"edges"`
	Seconds     float64        `json:"seconds"`
	Errors      map[string]int `json:"errors"`
	Agents      map[string]int `json:"agents"`
	// Estimate is nil when the sample was too small for one.
	Estimate *Estimate `json:"estimate"`
}

// Estimate is a number of reachable nodes, with its 95% interval.
type Estimate struct {
	Nodes int `json:"nodes"`
	Low   int `json:"low"`
	High  int `json:"high"`
}

// Crawl is a summary and the time at which its crawl ended.
type Crawl struct {
	Time time.Time `json:"time"`
	Summary
}

// Counts are the live figures of a service, such as "peers" or "users".
// The names are fixed by the service, never by its peers.
type Counts map[string]int

// Status is what is known of one network.
type Status struct {
	Name   string `json:"name"`
	Counts Counts `json:"counts,omitempty"`
	// Drops counts what the service refused since its start, by reason.
	Drops Counts `json:"drops,omitempty"`
	Crawl *Crawl `json:"crawl,omitempty"`
}

// Service is a protocol that a server takes part in.
type Service interface {
	Counts() Counts
	Drops() Counts
}

// Board collects the networks. The zero value is ready, and safe for concurrent use.
type Board struct {
	mu       sync.Mutex
	entries  map[string]entry
	watchers []func(Crawl)
}

type entry struct {
	service Service
	crawl   *Crawl
}

// Add shows the figures of service under name.
func (b *Board) Add(name string, service Service) {
	b.update(name, func(e *entry) { e.service = service })
}

// Post shows c as the latest crawl of its network, and tells the watchers.
func (b *Board) Post(c Crawl) {
	var watchers []func(Crawl)
	b.update(c.Network, func(e *entry) { e.crawl, watchers = &c, b.watchers })
	for _, watch := range watchers {
		watch(c)
	}
}

// Watch has every later crawl passed to fn.
func (b *Board) Watch(fn func(Crawl)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.watchers = append(b.watchers, fn)
}

// All returns the networks in the order of their names.
func (b *Board) All() []Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	all := make([]Status, 0, len(b.entries))
	for _, name := range slices.Sorted(maps.Keys(b.entries)) {
		e := b.entries[name]
		status := Status{Name: name, Crawl: e.crawl}
		if e.service != nil {
			status.Counts, status.Drops = e.service.Counts(), e.service.Drops()
		}
		all = append(all, status)
	}
	return all
}

func (b *Board) update(name string, change func(*entry)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.entries == nil {
		b.entries = map[string]entry{}
	}
	e := b.entries[name]
	change(&e)
	b.entries[name] = e
}
