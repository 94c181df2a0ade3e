package sim

import (
	"errors"
	"math"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/horizond/horizond/internal/sim/topology"
)

// StaleCaches has each node list a cache of addresses in place of its
// neighbours. Addresses are drawn by their fame, which is lognormal.
type StaleCaches struct {
	// Length is the number of addresses in a cache.
	Length int
	// Stale is the share of all addresses at which no node is left. It is below 1.
	Stale float64
	// Fame is the standard deviation of the logarithm of fame; with 0, all are alike.
	Fame float64
}

type staleCaches struct {
	plain
	length  int
	fameSum []float64 // of the addresses up to and with each
}

func (c StaleCaches) populate(cfg Config) (population, error) {
	if cfg.portPerNode && c.Stale > 0 {
		return nil, errors.New("stale caches need loopback addresses for the dead, which only Linux has")
	}
	addrs := math.Round(float64(cfg.Graph.Len()) / (1 - c.Stale))
	if !(addrs <= MaxNodes && c.Stale >= 0 && c.Stale < 1) {
		return nil, errors.New("loopback has too few addresses for so many stale ones")
	}
	p := &staleCaches{plain: plainOf(cfg), length: c.Length, fameSum: make([]float64, int(addrs))}
	random, sum := p.random(MaxNodes), 0.0
	for id := range p.fameSum {
		sum += math.Exp(c.Fame * random.NormFloat64())
		p.fameSum[id] = sum
	}
	return p, nil
}

func (c *staleCaches) ids() int                      { return len(c.fameSum) }
func (c *staleCaches) present(id topology.Node) bool { return int(id) < c.graph.Len() }

func (c *staleCaches) list(id topology.Node) []topology.Node {
	const drawsPerEntry = 20 // a small network may have too few addresses to fill a cache
	random, cache := c.random(id), make([]topology.Node, 0, c.length)
	listed := bitset.New(uint(len(c.fameSum))).Set(uint(id))
	for draws := drawsPerEntry * c.length; draws > 0 && len(cache) < c.length; draws-- {
		i, _ := slices.BinarySearch(c.fameSum, random.Float64()*c.fameSum[len(c.fameSum)-1])
		if !listed.Test(uint(i)) {
			listed.Set(uint(i))
			cache = append(cache, topology.Node(i))
		}
	}
	return cache
}
