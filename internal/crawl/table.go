package crawl

import "math/rand/v2"

// table maps numbers to numbers other than 0, by open addressing. Unlike a map, it
// lets a caller read the slots of many keys at once, so that their cache misses overlap.
type table[K ~uint32 | ~uint64] struct {
	slots []tableSlot[K] // a power of two, at most half of them taken
	taken int
	salt  uint64 // so that peers cannot choose addresses that collide
}

type tableSlot[K ~uint32 | ~uint64] struct {
	key   K
	value uint32 // 0 in a free slot
}

// lookAhead is how many keys are read at once.
const lookAhead = 32

func newTable[K ~uint32 | ~uint64]() table[K] {
	return table[K]{slots: make([]tableSlot[K], 64), salt: rand.Uint64()}
}

// home returns the place where the search for key starts.
func (t *table[K]) home(key K) int {
	const odd = 0x9e3779b97f4a7c15
	h := (uint64(key) ^ t.salt) * odd
	h = (h ^ h>>32) * odd
	return int(h>>32) & (len(t.slots) - 1)
}

// homes copies the first slot of each key's search. The loop has no branch on
// what it reads, which in a large table makes it several times as fast as find.
func (t *table[K]) homes(keys []K) (homes [lookAhead]tableSlot[K]) {
	for i, key := range keys {
		homes[i] = t.slots[t.home(key)]
	}
	return homes
}

// find returns the slot of key, or the free one where it belongs.
func (t *table[K]) find(key K) *tableSlot[K] {
	i := t.home(key)
	for t.slots[i].value != 0 && t.slots[i].key != key {
		i = (i + 1) & (len(t.slots) - 1)
	}
	return &t.slots[i]
}

// add stores a key that the table lacks.
func (t *table[K]) add(key K, value uint32) {
	t.taken++
	if old := t.slots; 2*t.taken > len(old) {
		t.slots = make([]tableSlot[K], 2*len(old))
		for _, slot := range old {
			if slot.value != 0 {
				*t.find(slot.key) = slot
			}
		}
	}
	*t.find(key) = tableSlot[K]{key, value}
}

// increment adds 1 to the value of key, and returns the sum.
func (t *table[K]) increment(key K) uint32 {
	slot := t.find(key)
	if slot.value == 0 {
		t.add(key, 1)
		return 1
	}
	slot.value++
	return slot.value
}
