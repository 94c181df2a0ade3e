package size

// listKind says whether a node lists those that list it.
type listKind uint8

const (
	twoWay listKind = iota // but for changes during the crawl
	oneWay                 // lists are cut short, or are samples of a cache
)

// share counts how many of some cases were hits.
type share struct{ hits, cases int }

func (s *share) add(hit bool) {
	s.cases++
	if hit {
		s.hits++
	}
}

func (s share) value() float64 { return float64(s.hits) / float64(max(s.cases, 1)) }

// exceeds is false for a few hits, which may be chance.
func (s share) exceeds(limit float64) bool { return s.hits >= 5 && s.value() > limit }

// unreturned counts the entries whose node does not list the node that lists it,
// among the entries whose node gave a list.
type unreturned struct {
	entries int // in all lists of peers
	all     share
	// recent has the entries whose two nodes were visited at nearly the same time,
	// so that little can have changed.
	recent share
	// byLength has the entries by the length of their node's list. Lists that are
	// cut all have the same length.
	byLength []share
}

// unreturned reads the list of every stride-th node. It leaves out nodes that
// nobody lists, such as a seed that merely knows of the network.
func (s Survey) unreturned(t totals, stride int) (u unreturned) {
	const hasList, isListed = 1, 2
	marks := make([]uint8, s.Len())
	for n := range Node(s.Len()) {
		for _, peer := range s.Peers(n) {
			u.entries++
			marks[n] |= hasList
			marks[peer] |= isListed
		}
	}
	recently := (t.answered + t.dead) / 50
	for n, mark := range marks {
		if mark != hasList|isListed || n%stride != 0 {
			continue
		}
		n, order := Node(n), s.Order(Node(n))
		for _, peer := range s.Peers(n) {
			if marks[peer]&hasList == 0 {
				continue
			}
			peers := s.Peers(peer)
			lacks := !contains(peers, n) && !contains(s.Leaves(peer), n)
			u.all.add(lacks)
			if gap := order - s.Order(peer); max(gap, -gap) <= recently {
				u.recent.add(lacks)
			}
			for len(u.byLength) <= len(peers) {
				u.byLength = append(u.byLength, share{})
			}
			u.byLength[len(peers)].add(lacks)
		}
	}
	return u
}

func (u unreturned) kind() listKind {
	if u.recent.exceeds(0.02) || u.all.exceeds(0.25) || u.cutAt() > 0 {
		return oneWay
	}
	return twoWay
}

// cutAt returns the length at which lists seem to be cut, or 0. Lists of that
// length hold most of the faults, and have them far more often than others.
func (u unreturned) cutAt() int {
	for length, class := range u.byLength {
		others := share{u.all.hits - class.hits, u.all.cases - class.cases}
		if class.hits > others.hits && others.cases > class.cases/2 && class.exceeds(10*others.value()) {
			return length
		}
	}
	return 0
}
