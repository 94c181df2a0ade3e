package report

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
)

// NewVersion is one that no node had in the first crawl.
type NewVersion struct {
	// Version is a key of [census.Counts.Versions].
	Version string `json:"version"`
	// FirstSeen is nil if that crawl has no time.
	FirstSeen *time.Time `json:"first_seen"`
	// Nodes is how many have it in the latest crawl.
	Nodes int `json:"nodes"`
}

// newVersions returns the most used first.
func newVersions(crawls []*savedCrawl) []NewVersion {
	versions, seen := []NewVersion{}, map[string]bool{census.Unknown: true}
	for i, c := range crawls {
		for version := range c.Versions {
			if !seen[version] && i > 0 {
				versions = append(versions, NewVersion{version, c.Time, crawls[len(crawls)-1].Versions[version]})
			}
			seen[version] = true
		}
	}
	slices.SortFunc(versions, func(a, b NewVersion) int { return cmp.Or(b.Nodes-a.Nodes, cmp.Compare(a.Version, b.Version)) })
	return versions[:min(len(versions), maxListed)]
}

// ASShares says how much a network depends on a few autonomous systems. The shares are of the nodes whose AS is known.
type ASShares struct {
	Nodes     int     `json:"nodes"`
	ASes      int     `json:"ases"`
	Largest   float64 `json:"largest"`
	Largest5  float64 `json:"largest_5"`
	Largest10 float64 `json:"largest_10"`
	// ForHalf is the fewest ASes that hold over half of those nodes.
	ForHalf int `json:"for_half"`
}

// newASShares returns nil if no AS is known.
func newASShares(nodesByAS map[string]int) *ASShares {
	sums := []int{0} // of the 0, 1, 2, … largest
	for _, nodes := range slices.Backward(slices.Sorted(maps.Values(nodesByAS))) {
		sums = append(sums, sums[len(sums)-1]+nodes)
	}
	ases, nodes := len(nodesByAS), sums[len(sums)-1]
	if nodes == 0 {
		return nil
	}
	share := func(largest int) float64 { return float64(sums[min(largest, ases)]) / float64(nodes) }
	forHalf := slices.IndexFunc(sums, func(sum int) bool { return 2*sum > nodes })
	return &ASShares{nodes, ases, share(1), share(5), share(10), forHalf}
}
