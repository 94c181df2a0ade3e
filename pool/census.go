package pool

import (
	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/wire"
)

// Refused counts the sightings that were not kept, since the start.
type Refused struct {
	Invalid    uint64 // an unusable address, or beyond hop 15
	OutOfScope uint64
	OverQuota  uint64
	Full       uint64 // did not fit, or evicted another
}

// Census is the state of a pool at one moment.
type Census struct {
	Direct  counters.DirectByHop
	Size    Size
	Refused Refused
	// Saturated is true while Direct lacks a peer because of a limit.
	Saturated bool
}

// Size counts the cached peers at all hops, and those with each flag.
type Size struct {
	Peers, FreePeerSlot, FreeLeafSlot, BearShare, Ultrapeer uint64
}

// Census counts the peers. Its cost does not depend on their number.
func (p *Pool) Census() Census {
	c := Census{Refused: Refused{Invalid: p.invalid.Load(), OutOfScope: p.outOfScope.Load()}}
	set := p.readAll()
	defer set.release()
	for _, sh := range set {
		c.Refused.OverQuota += sh.refused.OverQuota
		c.Refused.Full += sh.refused.Full
		c.Saturated = c.Saturated || sh.now < sh.shortUntil
		for traits := range sh.counts {
			for hop, n := range &sh.counts[traits] {
				if n > 0 && hop != self {
					c.add(hop, Traits(traits), uint64(n))
				}
			}
		}
	}
	return c
}

func (c *Census) add(hop int, traits Traits, n uint64) {
	with := func(trait Traits) uint64 {
		if traits&trait == 0 {
			return 0
		}
		return n
	}
	d := &c.Direct[hop]
	d.Nodes += n
	d.Sharing += with(Sharing)
	d.BearShare += with(Traits(wire.FlagBearShare))
	d.Authenticated += with(Authenticated)
	c.Size.Peers += n
	c.Size.FreePeerSlot += with(Traits(wire.FlagFreePeerSlot))
	c.Size.FreeLeafSlot += with(Traits(wire.FlagFreeLeafSlot))
	c.Size.BearShare += with(Traits(wire.FlagBearShare))
	c.Size.Ultrapeer += with(Traits(wire.FlagUltrapeer))
}
