package pool

import "net/netip"

const ownersPerPage = 256

// ownerCounts counts, for each source, the peers that it alone has seen. Pages
// are allocated on first use, and their totals let a search skip most of them.
type ownerCounts [(maxOwner + 1) / ownersPerPage]*ownerPage

type ownerPage struct {
	total  uint64
	owners [ownersPerPage]struct {
		byHop  [maxHop + 1]uint32
		remote netip.Addr
	}
}

// add makes src the owner of a peer that has none.
func (c *ownerCounts) add(s *slot, src *Source) {
	if c[src.owner/ownersPerPage] == nil {
		c[src.owner/ownersPerPage] = new(ownerPage)
	}
	page := c[src.owner/ownersPerPage]
	owner := &page.owners[src.owner%ownersPerPage]
	s.owner, owner.remote = src.owner, src.remote
	owner.byHop[s.hop&maxHop]++
	page.total++
}

// remove leaves a peer without an owner.
func (c *ownerCounts) remove(s *slot) {
	if s.owner != 0 {
		page := c[s.owner/ownersPerPage]
		page.owners[s.owner%ownersPerPage].byHop[s.hop&maxHop]--
		page.total--
		s.owner = 0
	}
}

// move must be called before a peer with an owner changes its hop.
func (c *ownerCounts) move(s *slot, hop uint8) {
	byHop := &c[s.owner/ownersPerPage].owners[s.owner%ownersPerPage].byHop
	byHop[s.hop&maxHop]--
	byHop[hop&maxHop]++
}

// Majority returns the source that alone has seen more than half of the peers
// within lastHop, and how many those are. The count is 0 if there is none.
func (p *Pool) Majority(lastHop int) (remote netip.Addr, peers uint64) {
	lastHop = max(min(lastHop, maxHop), 0)
	p.mu.RLock()
	defer p.mu.RUnlock()
	var all uint64
	for hop := 1; hop <= lastHop; hop++ {
		all += sum(p.counts[hop][:])
	}
	for _, page := range &p.owners {
		if page == nil || page.total <= all/2 {
			continue
		}
		for i := range page.owners {
			if n := sum(page.owners[i].byHop[1 : lastHop+1]); n > all/2 {
				return page.owners[i].remote, n
			}
		}
	}
	return netip.Addr{}, 0
}

func sum(counts []uint32) (total uint64) {
	for _, n := range counts {
		total += uint64(n)
	}
	return total
}
