package monitor

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

// Crawl is a summary and the time at which its crawl ended.
type Crawl struct {
	Time time.Time `json:"time"`
	crawl.Summary
}

// Failure is a crawl that gave no size.
type Failure struct {
	Time  time.Time `json:"time"`
	Cause string    `json:"cause"`
	// Outage is set if nodes that had answered all stopped, in this crawl or since the last good one.
	Outage bool `json:"-"`
}

// Hops are the nodes at each distance from this node, as a full crawl found them.
type Hops struct {
	// Time is when that crawl ended.
	Time time.Time `json:"time"`
	// Nodes starts at hop 1.
	Nodes []int `json:"nodes"`
}

// NetworkStatus is what is known of one network.
type NetworkStatus struct {
	Name string `json:"name"`
	// Counts are the live figures of a service, such as "peers" or "users".
	// The names are fixed by the service, never by its peers.
	Counts map[string]int `json:"counts,omitempty"`
	// Drops counts what the service refused since its start, by reason.
	Drops map[string]int `json:"drops,omitempty"`
	// Crawl is the latest one that did not fail.
	Crawl *Crawl `json:"crawl,omitempty"`
	// Failure is set while the latest crawl is a failed one.
	Failure *Failure `json:"failure,omitempty"`

	// Title and CrawlEvery are set for a network that is crawled on a schedule.
	Title      string        `json:"-"`
	CrawlEvery time.Duration `json:"-"`
	// Stored is the size that an earlier run measured. It stands in until this run has one.
	Stored *size.Size `json:"-"`
}

// Measured reports whether the network has a size, or is to get one.
func (n NetworkStatus) Measured() bool { return n.CrawlEvery > 0 || n.Crawl != nil }

// Size returns the latest size, or nil. If it is not current, its first warning says why.
func (n NetworkStatus) Size() *size.Size {
	latest, why := n.Stored, "This size is from before the server's restart. A new crawl is under way."
	if n.Crawl != nil {
		latest = n.Crawl.Size
	}
	if latest == nil || n.IsCurrent() {
		return latest
	}
	if n.Failure != nil {
		why = "The latest crawl failed, so this size is an earlier one and may be off either way: " + n.Failure.Cause + "."
	}
	stale := *latest
	stale.Warnings = append([]size.Warning{{Code: size.Stale, Text: why}}, latest.Warnings...)
	return &stale
}

// IsCurrent reports whether this run's latest crawl succeeded.
func (n NetworkStatus) IsCurrent() bool { return n.Crawl != nil && n.Failure == nil }

// Service is a protocol that a server takes part in.
type Service interface {
	Counts() map[string]int
	Drops() map[string]int
}

// Networks holds the latest figures of each network. The zero value is ready,
// and safe for concurrent use.
type Networks struct {
	mu          sync.Mutex // guards all below
	entries     map[string]networkEntry
	hops        *Hops
	subscribers []func(Crawl)
}

type networkEntry struct {
	NetworkStatus
	service Service
}

// Add shows the figures of service under name.
func (n *Networks) Add(name string, service Service) {
	n.update(name, func(e *networkEntry) { e.service = service })
}

// Schedule shows that a network is being measured, before its first crawl ends.
func (n *Networks) Schedule(name, title string, every time.Duration) {
	n.update(name, func(e *networkEntry) { e.Title, e.CrawlEvery = title, every })
}

// Unschedule forgets the crawls of a network that is no longer measured.
func (n *Networks) Unschedule(name string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if service := n.entries[name].service; service != nil {
		n.entries[name] = networkEntry{NetworkStatus{Name: name}, service}
	} else {
		delete(n.entries, name)
	}
}

// Restore shows the size that an earlier run stored.
func (n *Networks) Restore(name string, stored *size.Size) {
	n.update(name, func(e *networkEntry) { e.Stored = stored })
}

// Post shows c as the latest crawl of its network, and tells the subscribers.
func (n *Networks) Post(c Crawl) {
	var subscribers []func(Crawl)
	n.update(c.Network, func(e *networkEntry) { e.Crawl, e.Failure, subscribers = &c, nil, n.subscribers })
	for _, tell := range subscribers {
		tell(c)
	}
}

// Fail shows that the latest crawl of a network gave no size.
func (n *Networks) Fail(name string, failure Failure) {
	n.update(name, func(e *networkEntry) { e.Failure = &failure })
}

// Subscribe has every later crawl passed to fn.
func (n *Networks) Subscribe(fn func(Crawl)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.subscribers = append(n.subscribers, fn)
}

// SetHops shows the nodes at each hop of the engine's own network, or none if hops is nil.
func (n *Networks) SetHops(hops *Hops) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.hops = hops
}

// Hops returns what [Networks.SetHops] was last given.
func (n *Networks) Hops() *Hops {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.hops
}

// All returns the networks in the order of their names.
func (n *Networks) All() []NetworkStatus {
	n.mu.Lock()
	defer n.mu.Unlock()
	all := make([]NetworkStatus, 0, len(n.entries))
	for _, name := range slices.Sorted(maps.Keys(n.entries)) {
		e := n.entries[name]
		if e.service != nil {
			e.Counts, e.Drops = e.service.Counts(), e.service.Drops()
		}
		all = append(all, e.NetworkStatus)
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
	e.Name = name
	change(&e)
	n.entries[name] = e
}
