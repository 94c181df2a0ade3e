package census

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/horizond/horizond/internal/crawl/record"
)

// How many entries each map of [Counts] keeps.
const (
	OverviewEntries = 1000
	pointEntries    = 20
)

// Counter adds up nodes by agent and by place.
type Counter struct {
	nodes             int
	agents, countries map[string]int
	asns              map[uint32]int
	asNames           map[uint32]string
}

// NewCounter returns a counter of no nodes.
func NewCounter() *Counter {
	return &Counter{agents: map[string]int{}, countries: map[string]int{}, asns: map[uint32]int{}, asNames: map[uint32]string{}}
}

// AddAgent counts nodes that have agent. Each node must be counted here once.
func (c *Counter) AddAgent(agent string, nodes int) {
	c.nodes += nodes
	c.agents[agent] += nodes
}

// AddPlace counts nodes that are in place.
func (c *Counter) AddPlace(place record.Place, nodes int) {
	if place.Country != "" {
		c.countries[place.Country] += nodes
	}
	if place.ASN != 0 {
		c.asns[place.ASN] += nodes
		c.asNames[place.ASN] = max(c.asNames[place.ASN], place.ASName) // whatever the order
	}
}

// Counts returns the counts, with at most limit entries and [Other] in each map.
func (c *Counter) Counts(limit int) Counts {
	agents, clients, versions, asns := map[string]int{}, map[string]int{}, map[string]int{}, map[string]int{}
	for agent, nodes := range c.agents {
		whole, client, version := AgentKeys(agent)
		agents[whole] += nodes
		clients[client] += nodes
		versions[version] += nodes
	}
	for asn, nodes := range c.asns {
		asns[strconv.FormatUint(uint64(asn), 10)] = nodes
	}
	counts := Counts{
		Up: c.nodes, Agents: Largest(agents, limit), Clients: Largest(clients, limit), Versions: Largest(versions, limit),
		Countries: Largest(c.countries, limit), ASNs: Largest(asns, limit), ASNames: map[string]string{},
	}
	for key := range counts.ASNs {
		if asn, err := strconv.ParseUint(key, 10, 32); err == nil {
			counts.ASNames[key] = c.asNames[uint32(asn)]
		}
	}
	return counts
}

// ForPoint returns the few counts that a [Point] has: none by agent, and no names.
func (c Counts) ForPoint() Counts {
	return Counts{
		Up: c.Up, Clients: Largest(c.Clients, pointEntries), Versions: Largest(c.Versions, pointEntries),
		Countries: Largest(c.Countries, pointEntries), ASNs: Largest(c.ASNs, pointEntries),
	}
}

// Largest returns a copy of counts in which all but the limit largest are
// added to [Other].
func Largest(counts map[string]int, limit int) map[string]int {
	kept := maps.Clone(counts)
	if len(counts) <= limit {
		return kept
	}
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(counts)), func(key string) bool { return key == Other })
	slices.SortFunc(keys, func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	for _, key := range keys[limit:] {
		kept[Other] += counts[key]
		delete(kept, key)
	}
	return kept
}
