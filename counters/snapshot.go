package counters

import (
	"math"

	"github.com/horizond/horizond/wire"
)

// MaxHop is the farthest distance that is counted.
const MaxHop = wire.MaxHorizonRows - 1

// Counts are the three fields of a Horizon Pong.
type Counts struct {
	Sharing       uint64 `json:"sharing"`
	BearShare     uint64 `json:"bearshare"`
	Authenticated uint64 `json:"authenticated"`
}

func widen(r wire.HorizonRow) Counts {
	return Counts{uint64(r.Sharing), uint64(r.BearShare), uint64(r.Authenticated)}
}

func (c Counts) narrow() wire.HorizonRow {
	saturate := func(n uint64) uint32 { return uint32(min(n, math.MaxUint32)) }
	return wire.HorizonRow{Sharing: saturate(c.Sharing), BearShare: saturate(c.BearShare), Authenticated: saturate(c.Authenticated)}
}

func (c Counts) plus(d Counts) Counts {
	return Counts{c.Sharing + d.Sharing, c.BearShare + d.BearShare, c.Authenticated + d.Authenticated}
}

func (c Counts) minus(d Counts) Counts {
	return Counts{c.Sharing - d.Sharing, c.BearShare - d.BearShare, c.Authenticated - d.Authenticated}
}

func (c Counts) max(d Counts) Counts {
	return Counts{max(c.Sharing, d.Sharing), max(c.BearShare, d.BearShare), max(c.Authenticated, d.Authenticated)}
}

// Direct counts distinct peers that this node saw itself.
type Direct struct {
	Nodes uint64 `json:"nodes"`
	Counts
}

// DirectByHop holds the direct counts at each distance. Hop 0 is this node.
type DirectByHop [MaxHop + 1]Direct

// HorizonPong encodes the counts for the wire. Only direct counts can be
// encoded: passing reported ones on would multiply them at every hop.
func (d *DirectByHop) HorizonPong() wire.HorizonPong {
	var rows [MaxHop + 1]wire.HorizonRow
	for hop := range d {
		rows[hop] = d[hop].narrow()
	}
	return wire.NewHorizonPong(rows[:])
}

// Hop holds the figures for one distance.
type Hop struct {
	Hop      int    `json:"hop"`
	Direct   Direct `json:"direct"`
	Reported Counts `json:"reported"`
}

// Snapshot holds the figures for hops 1 to the TTL, and their totals.
type Snapshot struct {
	Hops   []Hop  `json:"hops"`
	Direct Direct `json:"direct"`
	// Reported sums the latest report of each link, so it counts a peer once
	// for each link that sees it.
	Reported Counts `json:"reported"`
	// AtLeast is, for each field, the larger of Direct and the largest total
	// that one link reports.
	AtLeast Counts `json:"at_least"`
	// Horizon is BearShare's figure: the larger of Direct and Reported.
	Horizon Counts `json:"horizon"`
}
