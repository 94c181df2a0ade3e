package pool

import (
	"net/netip"
	"sync"
)

// The owner of a peer is the only source that has seen it. A slot has 16 bits to
// name it, so a source borrows a number for as long as it owns any peer.
const (
	noOwner       = 0
	maxOwner      = 1<<16 - 1
	ownersPerPage = 256
)

// ownerNumbers lends out the numbers. Its users hold the lock of a shard, so one
// that holds them all needs no other.
type ownerNumbers struct {
	mu      sync.Mutex // guards the rest
	holders []*Source  // the holder of number n is at n-1, or nil
	free    []uint16
}

// numberOf returns the number of src, and lends it one if it has none. While all
// are in use it returns noOwner, and the peers of src count as shared.
func (o *ownerNumbers) numberOf(src *Source) uint16 {
	if n := src.number(); n != noOwner {
		return n
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	n := src.number()
	switch last := len(o.free) - 1; {
	case n != noOwner: // a handle on another shard has just done this
	case last >= 0:
		n, o.free = o.free[last], o.free[:last]
		o.holders[n-1] = src
	case len(o.holders) < maxOwner:
		o.holders = append(o.holders, src)
		n = uint16(len(o.holders))
	}
	src.owner.Store(uint32(n))
	return n
}

// reclaim takes back the numbers that own no peer. All of set must be locked.
func (o *ownerNumbers) reclaim(set shardSet) {
	for i, src := range o.holders {
		if n := uint16(i + 1); src != nil && set.ownedBy(n, maxHop) == 0 {
			src.owner.Store(noOwner)
			o.holders[i], o.free = nil, append(o.free, n)
		}
	}
	for _, sh := range set {
		sh.owners.freeEmptyPages()
	}
}

// ownerCounts counts the peers of one shard by owner and hop. A page is allocated
// only while it counts any, and its total lets a search skip it.
type ownerCounts [(maxOwner + 1) / ownersPerPage]*ownerPage

type ownerPage struct {
	total uint64
	byHop [ownersPerPage][maxHop + 1]uint32
}

// add gives an owner to a peer that has none.
func (c *ownerCounts) add(s *slot, owner uint16) {
	if owner == noOwner {
		return
	}
	if c[owner/ownersPerPage] == nil {
		c[owner/ownersPerPage] = new(ownerPage)
	}
	page := c[owner/ownersPerPage]
	page.byHop[owner%ownersPerPage][s.hop()]++
	page.total++
	s.owner = owner
}

// remove takes the owner from a peer that is counted at hop.
func (c *ownerCounts) remove(s *slot, hop uint8) {
	if s.owner != noOwner {
		page := c[s.owner/ownersPerPage]
		page.byHop[s.owner%ownersPerPage][hop&maxHop]--
		page.total--
		s.owner = noOwner
	}
}

func (c *ownerCounts) move(owner uint16, from, to uint8) {
	byHop := &c[owner/ownersPerPage].byHop[owner%ownersPerPage]
	byHop[from&maxHop]--
	byHop[to&maxHop]++
}

func (c *ownerCounts) freeEmptyPages() {
	for i, page := range c {
		if page != nil && page.total == 0 {
			c[i] = nil
		}
	}
}

// Majority returns the source that alone has seen more than half of the peers
// within lastHop, and how many those are. The count is 0 if there is none.
func (p *Pool) Majority(lastHop int) (remote netip.Addr, peers uint64) {
	lastHop = max(min(lastHop, maxHop), 0)
	set := p.readAll()
	defer set.release()
	var all uint64
	var byPage [len(ownerCounts{})]uint64
	for _, sh := range set {
		for traits := range sh.counts {
			all += sum(sh.counts[traits][1 : lastHop+1])
		}
		for i, page := range &sh.owners {
			if page != nil {
				byPage[i] += page.total
			}
		}
	}
	for page, total := range &byPage {
		for i := 0; i < ownersPerPage && total > all/2; i++ {
			owner := uint16(page*ownersPerPage + i)
			if n := set.ownedBy(owner, lastHop); n > all/2 {
				return p.owners.holders[owner-1].remote, n
			}
		}
	}
	return netip.Addr{}, 0
}

// ownedBy counts the peers of one owner within lastHop.
func (set shardSet) ownedBy(owner uint16, lastHop int) (peers uint64) {
	for _, sh := range set {
		if page := sh.owners[owner/ownersPerPage]; page != nil {
			peers += sum(page.byHop[owner%ownersPerPage][1 : lastHop+1])
		}
	}
	return peers
}

func sum(counts []uint32) (total uint64) {
	for _, n := range counts {
		total += uint64(n)
	}
	return total
}
