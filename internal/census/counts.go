package census

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/horizond/horizond/internal/crawl/record"
)

// How many entries each map of [Counts] keeps.
const overviewEntries, pointEntries = 1000, 20

// NewCounts returns the counts of no nodes.
func NewCounts() Counts {
	return Counts{
		Agents: map[string]int{}, Clients: map[string]int{}, Versions: map[string]int{},
		Countries: map[string]int{}, ASNs: map[string]int{}, ASNames: map[string]string{},
	}
}

// AddProfile counts nodes that have profile. Each node must be counted here once.
func (c *Counts) AddProfile(profile Profile, nodes int) {
	c.Up += nodes
	c.Answered += nodes
	whole, client, version := AgentKeys(profile.Agent)
	add(&c.Agents, whole, nodes)
	add(&c.Clients, client, nodes)
	add(&c.Versions, version, nodes)
	add(&c.Chains, profile.Chain, nodes)
	add(&c.Transports, profile.Transport, nodes)
	for _, protocol := range profile.Protocols.List() {
		add(&c.Protocols, protocol, nodes)
	}
}

// AddPlace counts nodes that are in place.
func (c *Counts) AddPlace(place record.Place, nodes int) {
	add(&c.Countries, place.Country, nodes)
	if place.ASN != 0 {
		asn := strconv.FormatUint(uint64(place.ASN), 10)
		c.ASNs[asn] += nodes
		c.ASNames[asn] = max(c.ASNames[asn], place.ASName) // whatever the order
	}
}

func add(counts *map[string]int, key string, nodes int) {
	if key == "" {
		return
	}
	if *counts == nil {
		*counts = map[string]int{}
	}
	(*counts)[key] += nodes
}

// withMaps returns c with each map of counts replaced by what change makes of it.
func (c Counts) withMaps(change func(map[string]int) map[string]int) Counts {
	for _, counts := range []*map[string]int{&c.Agents, &c.Clients, &c.Versions, &c.Countries, &c.ASNs, &c.Chains, &c.Protocols, &c.Transports} {
		*counts = change(*counts)
	}
	return c
}

// ScaledTo returns counts of up nodes that have the shares of c.
func (c Counts) ScaledTo(up int) Counts {
	if up == c.Up || c.Up == 0 {
		return c
	}
	scale := func(nodes int) int { return int(math.Round(float64(nodes) * float64(up) / float64(c.Up))) }
	scaled := c.withMaps(func(counts map[string]int) map[string]int {
		split, before := maps.Clone(counts), 0
		for _, key := range slices.Sorted(maps.Keys(counts)) { // rounding the running sum keeps the total
			split[key] = scale(before+counts[key]) - scale(before)
			before += counts[key]
		}
		return split
	})
	for protocol, nodes := range c.Protocols { // which have no total to keep
		scaled.Protocols[protocol] = scale(nodes)
	}
	scaled.Up, scaled.Estimated = up, true
	return scaled
}

// ForOverview returns the counts that an [Overview] has.
func (c Counts) ForOverview() Counts {
	c = c.withMaps(func(counts map[string]int) map[string]int { return Largest(counts, overviewEntries) })
	c.ASNames = maps.Clone(c.ASNames)
	maps.DeleteFunc(c.ASNames, func(asn, _ string) bool { return c.ASNs[asn] == 0 })
	return c
}

// ForPoint returns the few counts that a [Point] has: none by agent or protocol, and no names.
func (c Counts) ForPoint() Counts {
	c.Agents, c.Protocols, c.ASNames = nil, nil, nil
	return c.withMaps(func(counts map[string]int) map[string]int { return Largest(counts, pointEntries) })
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
