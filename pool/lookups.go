package pool

import "github.com/horizond/horizond/internal/sys/prefetch"

// batchSize is how many peers' memory is prefetched together.
const batchSize = 32

// lookups is a batch of look-ups in an index. A large pool is bound by cache and TLB
// misses, and the processor overlaps only those that it meets in a tight loop.
type lookups struct {
	hashes  [batchSize]uint64
	slots   [batchSize]*slot // guesses, which must not be read once the index has been rebuilt
	rebuilt uint64           // index.rebuilt when they were made
}

// batchOf returns the n-th batch of items and its look-ups, or nil for both if there is none.
func batchOf[T any](sh *shard, items []T, n int) ([]T, *lookups) {
	if n < 0 || n*batchSize >= len(items) {
		return nil, nil
	}
	return items[n*batchSize : min((n+1)*batchSize, len(items))], &sh.lookups[n%len(sh.lookups)]
}

// prefetchTags starts loading the tags for the first n hashes.
func (b *lookups) prefetchTags(x *index, n int) {
	var groups [batchSize]*group
	for i, hash := range b.hashes[:n] {
		groups[i] = &x.segmentOf(hash).groups[homeGroup(hash)]
	}
	prefetch.Lines(groups[:n])
}

// prefetchSlots reads the tags, and starts loading the slots to which they point.
func (b *lookups) prefetchSlots(x *index, n int) {
	for i, hash := range b.hashes[:n] {
		b.slots[i] = x.segmentOf(hash).guess(hash)
	}
	prefetch.Lines(b.slots[:n])
	b.rebuilt = x.rebuilt
}

// find returns the slot of k, whose hash is the i-th, or nil.
func (b *lookups) find(x *index, i int, k key) *slot {
	if s := b.slots[i]; b.rebuilt == x.rebuilt && s.key() == k {
		return s
	}
	return x.find(k, b.hashes[i])
}
