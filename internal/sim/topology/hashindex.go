package topology

import "github.com/horizond/horizond/internal/sys/prefetch"

const hashShards = 64

// hashIndex holds ids by the hashes of their names. Its shards start with
// different sizes, so they double one after another and the whole grows evenly.
type hashIndex [hashShards]hashShard

type hashShard struct {
	slots []uint64 // open-addressed: the hash, then id+1
	used  int
}

func newHashIndex() (x hashIndex) {
	for i := range x {
		x[i].slots = make([]uint64, 16+16*i/hashShards)
	}
	return x
}

func (x *hashIndex) prefetch(hash uint32) {
	s := &x[hash%hashShards]
	prefetch.Value(&s.slots[s.home(hash)])
}

// find returns the first id with this hash that matches.
func (x *hashIndex) find(hash uint32, matches func(id uint32) bool) (uint32, bool) {
	s := &x[hash%hashShards]
	for i := s.home(hash); s.slots[i] != 0; i = s.after(i) {
		if id := uint32(s.slots[i]) - 1; uint32(s.slots[i]>>32) == hash && matches(id) {
			return id, true
		}
	}
	return 0, false
}

func (x *hashIndex) insert(hash, id uint32) {
	s := &x[hash%hashShards]
	s.used++
	if 3*s.used > 2*len(s.slots) {
		s.grow()
	}
	s.place(uint64(hash)<<32 | uint64(id+1))
}

// home keeps the order of hashes, so that grow writes from start to end.
func (s *hashShard) home(hash uint32) int { return int(uint64(hash) * uint64(len(s.slots)) >> 32) }

func (s *hashShard) after(i int) int {
	if i+1 == len(s.slots) {
		return 0
	}
	return i + 1
}

func (s *hashShard) place(slot uint64) {
	i := s.home(uint32(slot >> 32))
	for s.slots[i] != 0 {
		i = s.after(i)
	}
	s.slots[i] = slot
}

func (s *hashShard) grow() {
	old := s.slots
	s.slots = make([]uint64, 2*len(old))
	for _, slot := range old {
		if slot != 0 {
			s.place(slot)
		}
	}
}
