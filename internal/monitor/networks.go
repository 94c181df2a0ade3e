package monitor

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
)

// Crawl is a summary and the time at which its crawl ended.
type Crawl struct {
	Time time.Time `json:"time"`
	crawl.Summary
}

// NetworkStatus is what is known of one network.
type NetworkStatus struct {
	Name string `json:"name"`
	// Counts are the live figures of a service, such as "peers" or "users".
	// The names are fixed by the service, never by its peers.
	Counts map[string]int `json:"counts,omitempty"`
	// Drops counts what the service refused since its start, by reason.
	Drops map[string]int `json:"drops,omitempty"`
	Crawl *Crawl         `json:"crawl,omitempty"`
}

// Service is a protocol that a server takes part in.
type Service interface {
	Counts() map[string]int
	Drops() map[string]int
}

// Networks holds the latest figures of each network. The zero value is ready, and safe for concurrent use.
type Networks struct {
	mu       sync.Mutex
	entries  map[string]networkEntry
	watchers []func(Crawl)
}

type networkEntry struct {
	service Service
	crawl   *Crawl
}

// Add shows the figures of service under name.
func (n *Networks) Add(name string, service Service) {
	n.update(name, func(e *networkEntry) { e.service = service })
}

// Post shows c as the latest crawl of its network, and tells the watchers.
func (n *Networks) Post(c Crawl) {
	var watchers []func(Crawl)
	n.update(c.Network, func(e *networkEntry) { e.crawl, watchers = &c, n.watchers })
	for _, watch := range watchers {
		watch(c)
	}
}

// Watch has every later crawl passed to fn.
func (n *Networks) Watch(fn func(Crawl)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.watchers = append(n.watchers, fn)
}

// All returns the networks in the order of their names.
func (n *Networks) All() []NetworkStatus {
	n.mu.Lock()
	defer n.mu.Unlock()
	all := make([]NetworkStatus, 0, len(n.entries))
	for _, name := range slices.Sorted(maps.Keys(n.entries)) {
		e := n.entries[name]
		status := NetworkStatus{Name: name, Crawl: e.crawl}
		if e.service != nil {
			status.Counts, status.Drops = e.service.Counts(), e.service.Drops()
		}
		all = append(all, status)
	}
	return all
}

func (n *Networks) update(name string, change func(*networkEntry)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.entries == nil {
		n.entries = map[string]networkEntry{}
	}
	e := n.entries[name]
	change(&e)
	n.entries[name] = e
}
