package pool

// waveSize is how many peers' memory is loaded together.
const waveSize = 128

// wave loads the slots of many keys at once. A large pool is bound by cache
// misses, and a loop that only loads keeps many of them under way. Prefetch
// instructions would do too, but are dropped when they come this fast.
type wave struct {
	hashes  [waveSize]uint64
	slots   [waveSize]*slot
	rebuilt uint64 // of the index, when slots was filled
	sink    uint64 // keeps the compiler from dropping the loads
}

// load brings the slots for the first n hashes into the cache.
func (w *wave) load(x *index, n int) {
	hashes, slots := w.hashes[:n], w.slots[:n]
	var sum uint64
	for _, hash := range hashes {
		sum += uint64(x.segmentOf(hash).groups[homeGroup(hash)])
	}
	for i, hash := range hashes {
		slots[i] = x.segmentOf(hash).guess(hash)
	}
	for _, s := range slots {
		sum += s.word
	}
	w.rebuilt, w.sink = x.rebuilt, sum
}

// find returns the slot of k, whose hash is the i-th, or nil.
func (w *wave) find(x *index, i int, k key) *slot {
	if s := w.slots[i]; w.rebuilt == x.rebuilt && s.key() == k {
		return s
	}
	return x.find(k, w.hashes[i])
}
