// Package kademlia holds what the crawls of all Kademlia networks share, whatever
// their wire format, ID length and bucket size:
//
//   - [Space.ReadTable] reads one node's routing table, and [Protocol] judges a full crawl of such tables.
//   - [Sampler] estimates a network's size from look-ups of random targets.
//   - [Tables] gives simulated nodes their routing tables.
package kademlia

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
	"sync"

	"github.com/horizond/horizond/internal/node"
)

// Point is the first 64 bits of a place in the ID space, which tell the nodes of any real network apart. The distance
// between two points is their XOR.
type Point uint64

// PointOf returns the point of an ID, or of its hash, of 8 bytes or more.
func PointOf(id []byte) Point { return Point(binary.BigEndian.Uint64(id)) }

// SharedBits returns the length of the common prefix. It is the depth of the bucket in which each keeps the other.
func (p Point) SharedBits(other Point) int { return bits.LeadingZeros64(uint64(p ^ other)) }

// bitAt returns the bit in which a node differs first from all in its bucket of that depth.
func bitAt(depth int) Point { return 1 << (63 - depth) }

// BucketOrder returns the depths of the 64 buckets of self, in the order of their distance from target.
func BucketOrder(self, target Point) []int {
	depths := make([]int, 64)
	nearer, farther := 0, 63
	for depth := range depths {
		if (self^target)&bitAt(depth) != 0 {
			depths[nearer], nearer = depth, nearer+1
		} else {
			depths[farther], farther = depth, farther-1
		}
	}
	return depths
}

// Contact is a node as another one names it.
type Contact struct {
	node.Node
	Point Point
}

// Keys returns the keys of contacts.
func Keys(contacts []Contact) []node.Key {
	keys := make([]node.Key, len(contacts))
	for i, c := range contacts {
		keys[i] = c.Key
	}
	return keys
}

// Nodes returns the nodes of contacts.
func Nodes(contacts []Contact) []node.Node {
	nodes := make([]node.Node, len(contacts))
	for i, c := range contacts {
		nodes[i] = c.Node
	}
	return nodes
}

// Target is what a request asks about. Where nodes hash the key in a request, the network makes that key from Nonce
// alone, and Point is its hash. Elsewhere the key starts with Point, and Nonce may fill the rest.
type Target struct {
	Point Point
	Nonce uint64
}

// maxDepth bounds the buckets that are read of a table. With buckets of 16 it suits networks of 4 million nodes.
const maxDepth = 18

// Space is one network's ID space. It is safe for concurrent use.
type Space struct {
	bucketSize int
	hash       func(nonce uint64) Point

	mu sync.Mutex // guards the fields below
	// nonces holds, for each prefix of maxDepth bits, a nonce whose hash has it, or 0 while none is known.
	nonces []uint32
	tried  uint32
}

// NewSpace returns the space of a network whose buckets and replies hold bucketSize nodes. If its nodes hash the key in
// a request, hash returns the point of the key that the network makes from a nonce. Otherwise hash is nil.
func NewSpace(bucketSize int, hash func(nonce uint64) Point) *Space {
	return &Space{bucketSize: bucketSize, hash: hash}
}

func (s *Space) randomTarget(random *rand.Rand) Target {
	nonce := random.Uint64()
	if s.hash != nil {
		return Target{s.hash(nonce), nonce}
	}
	return Target{Point(random.Uint64()), nonce}
}

// bucketTarget returns a target that shares exactly depth bits with self. To find a hash with such a prefix takes
// 2^(depth+1) trials, so every trial is kept for later calls.
func (s *Space) bucketTarget(self Point, depth int) Target {
	point := self ^ bitAt(depth) ^ (bitAt(depth) - 1)
	if s.hash == nil {
		return Target{point, rand.Uint64()}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.nonces == nil {
		s.nonces = make([]uint32, 1<<maxDepth)
	}
	const shift = 64 - maxDepth
	first, last := point&^(bitAt(depth)-1)>>shift, (point|(bitAt(depth)-1))>>shift
	for _, nonce := range s.nonces[first : last+1] {
		if nonce != 0 {
			return Target{s.hash(uint64(nonce)), uint64(nonce)}
		}
	}
	for {
		s.tried++
		hashed := s.hash(uint64(s.tried))
		s.nonces[hashed>>shift] = s.tried
		if hashed.SharedBits(self) == depth {
			return Target{hashed, uint64(s.tried)}
		}
	}
}
