package kademlia

import "github.com/horizond/horizond/internal/node"

// ReadTable returns each node in the routing table of the node at self, once. ask sends that node one request, and
// returns the nodes that it holds nearest to the target. After an error, the table is what was read before it.
//
// It asks for one bucket after another, from the widest on. A bucket that is not full leaves room in the reply for
// others, which then need no request of their own. A table in a network of N nodes takes about log2(N/bucketSize) + 1.5
// requests.
func (s *Space) ReadTable(self Point, ask func(Target) ([]Contact, error)) (table []Contact, err error) {
	known := map[node.Key]bool{}
	var read [maxDepth]bool
	for depth := range maxDepth {
		if read[depth] {
			continue
		}
		target := s.bucketTarget(self, depth)
		named, err := ask(target)
		before, radius := len(table), Point(0)
		for _, c := range named {
			radius = max(radius, c.Point^target.Point)
			if !known[c.Key] {
				known[c.Key], table = true, append(table, c)
			}
		}
		// A short reply alone does not end the table, since nodes leave out entries that have no address.
		if err != nil || len(named) < s.bucketSize && len(table) == before {
			return table, err
		}
		for deeper := depth + 1; deeper < maxDepth; deeper++ {
			farthestInBucket := self ^ bitAt(deeper) ^ target.Point | (bitAt(deeper) - 1)
			read[deeper] = read[deeper] || farthestInBucket <= radius
		}
	}
	return table, nil
}
