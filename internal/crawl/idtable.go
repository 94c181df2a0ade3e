package crawl

import "math/rand/v2"

// idTable maps IPv4 nodes to their ids, by open addressing. Unlike a map, it lets
// a caller read the slots of many keys at once, so that their cache misses overlap.
type idTable struct {
	slots []idSlot // a power of two, at most half of them taken
	taken int
	salt  uint64 // so that peers cannot choose addresses that collide
}

type idSlot struct {
	key   packedAddr
	id    id
	taken bool
}

func newIDTable() idTable { return idTable{slots: make([]idSlot, 64), salt: rand.Uint64()} }

// home returns the place where the search for key starts.
func (t *idTable) home(key packedAddr) int {
	const odd = 0x9e3779b97f4a7c15
	h := (uint64(key) ^ t.salt) * odd
	h = (h ^ h>>32) * odd
	return int(h>>32) & (len(t.slots) - 1)
}

// find returns the slot of key, or the free one where it belongs.
func (t *idTable) find(key packedAddr) *idSlot {
	i := t.home(key)
	for t.slots[i].taken && t.slots[i].key != key {
		i = (i + 1) & (len(t.slots) - 1)
	}
	return &t.slots[i]
}

// add stores a key that the table lacks.
func (t *idTable) add(key packedAddr, n id) {
	t.taken++
	if old := t.slots; 2*t.taken > len(old) {
		t.slots = make([]idSlot, 2*len(old))
		for _, slot := range old {
			if slot.taken {
				*t.find(slot.key) = slot
			}
		}
	}
	*t.find(key) = idSlot{key, n, true}
}
