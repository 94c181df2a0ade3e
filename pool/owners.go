package pool

import "net/netip"

const ownersPerPage = 256

// ownerCounts counts, for each source, the peers that it alone has seen. Pages
// are allocated while in use, and their totals let a search skip most of them.
type ownerCounts [(maxOwner + 1) / ownersPerPage]*ownerPage

type ownerPage struct {
	total  uint64
	owners [ownersPerPage]struct {
		byHop  [maxHop + 1]uint32
		remote netip.Addr
	}
}

// add makes a source the owner of a peer that has none.
func (c *ownerCounts) add(s *slot, owner uint16, remote netip.Addr) {
	if c[owner/ownersPerPage] == nil {
		c[owner/ownersPerPage] = new(ownerPage)
	}
	page := c[owner/ownersPerPage]
	counts := &page.owners[owner%ownersPerPage]
	s.owner, counts.remote = owner, remote
	counts.byHop[s.hop()]++
	page.total++
}

// remove leaves a peer that is counted at hop without an owner.
func (c *ownerCounts) remove(s *slot, hop uint8) {
	if s.owner != 0 {
		page := c[s.owner/ownersPerPage]
		page.owners[s.owner%ownersPerPage].byHop[hop&maxHop]--
		page.total--
		s.owner = 0
	}
}

func (c *ownerCounts) move(owner uint16, from, to uint8) {
	byHop := &c[owner/ownersPerPage].owners[owner%ownersPerPage].byHop
	byHop[from&maxHop]--
	byHop[to&maxHop]++
}

func (c *ownerCounts) remote(owner uint16) netip.Addr {
	return c[owner/ownersPerPage].owners[owner%ownersPerPage].remote
}

// trim frees the pages that count nothing.
func (c *ownerCounts) trim() {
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
			if remote, n := set.ownedBy(page, i, lastHop); n > all/2 {
				return remote, n
			}
		}
	}
	return netip.Addr{}, 0
}

func (set shardSet) ownedBy(page, i, lastHop int) (remote netip.Addr, peers uint64) {
	for _, sh := range set {
		if sh.owners[page] == nil {
			continue
		}
		owner := &sh.owners[page].owners[i]
		if n := sum(owner.byHop[1 : lastHop+1]); n > 0 {
			remote, peers = owner.remote, peers+n
		}
	}
	return remote, peers
}

func sum(counts []uint32) (total uint64) {
	for _, n := range counts {
		total += uint64(n)
	}
	return total
}
