package dht

import (
	"cmp"
	"slices"
	"sync"
)

// maxStarts keeps inserting cheap. More would shorten look-ups by little.
const maxStarts = 1 << 13

// startSet holds nodes that have answered, from which later look-ups start.
type startSet struct {
	mu    sync.Mutex
	nodes []contact // by ID
}

func (s *startSet) search(id nodeID) (int, bool) {
	return slices.BinarySearchFunc(s.nodes, id, func(c contact, id nodeID) int { return c.id.compare(id) })
}

func (s *startSet) add(c contact) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i, found := s.search(c.id); !found && len(s.nodes) < maxStarts {
		s.nodes = slices.Insert(s.nodes, i, c)
	}
}

func (s *startSet) len() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.nodes)
}

// near returns two sets of nodes near target that have none in common.
func (s *startSet) near(target nodeID) (first, second []contact) {
	const wanted = 2 * bucketSize
	s.mu.Lock()
	i, _ := s.search(target)
	nodes := slices.Clone(s.nodes[max(i-wanted, 0):min(i+wanted, len(s.nodes))])
	s.mu.Unlock()
	slices.SortFunc(nodes, func(a, b contact) int { return cmp.Compare(a.id.distance(target), b.id.distance(target)) })
	for i, c := range nodes[:min(len(nodes), wanted)] {
		if i%2 == 0 {
			first = append(first, c)
		} else {
			second = append(second, c)
		}
	}
	return first, second
}
