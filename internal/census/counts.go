package census

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
)

// How many entries each map of [Counts] keeps.
const (
	OverviewEntries = 1000
	pointEntries    = 20
)

// Counter adds up nodes by their answers.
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

// Add counts nodes that gave answer.
func (c *Counter) Add(answer Answer, nodes int) {
	c.nodes += nodes
	c.agents[answer.Agent] += nodes
	if answer.Country != "" {
		c.countries[answer.Country] += nodes
	}
	if answer.ASN != 0 {
		c.asns[answer.ASN] += nodes
		c.asNames[answer.ASN] = cmp.Or(c.asNames[answer.ASN], answer.ASName)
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
