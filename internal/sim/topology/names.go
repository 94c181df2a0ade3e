package topology

import (
	"bytes"
	"hash/maphash"

	"github.com/horizond/horizond/internal/sys/hugepage"
)

const (
	batchSize = 256
	// smallNumbers bounds the names that are looked up by their value.
	smallNumbers = 1 << 24
)

// nameTable gives distinct names the ids 0, 1, … It looks names up in batches:
// in a large table each look-up misses the cache, and a batch's misses overlap.
type nameTable struct {
	distinct nameList
	ids      []uint32 // of each name that was added, as of the last flush
	batch    nameList

	byValue []uint32 // id+1 of the names that are small numbers
	slots   []uint64 // the others, open-addressed: 32 bits of hash, then id+1
	hashed  int
	seed    maphash.Seed
	loaded  uint64 // keeps the compiler from dropping the loads in preload
}

// nameKey is the value of a small number, or else a hash.
type nameKey struct {
	value    uint32
	isNumber bool
}

func newNameTable() *nameTable {
	return &nameTable{slots: make([]uint64, 4*batchSize), seed: maphash.MakeSeed()}
}

// count returns the number of names that were added.
func (t *nameTable) count() int { return len(t.ids) + t.batch.len() }

// add copies name. Its id is in ids after the next flush.
func (t *nameTable) add(name []byte) {
	t.batch.append(name)
	if t.batch.len() == batchSize {
		t.flush()
	}
}

func (t *nameTable) flush() {
	if 2*(t.hashed+batchSize) > len(t.slots) {
		t.grow()
	}
	var buffer [batchSize]nameKey
	keys := buffer[:t.batch.len()]
	for i := range keys {
		keys[i] = t.key(t.batch.at(uint32(i)))
	}
	t.preload(keys)
	t.ids = hugepage.Reserve(t.ids, len(keys))
	for i, key := range keys {
		t.ids = append(t.ids, t.id(key, t.batch.at(uint32(i))))
	}
	t.batch.truncate(0)
}

func (t *nameTable) key(name []byte) nameKey {
	n, ok := plainNumber(name)
	if !ok || n >= smallNumbers {
		return nameKey{value: uint32(maphash.Bytes(t.seed, name))}
	}
	if n >= len(t.byValue) {
		t.byValue = hugepage.Reserve(t.byValue, n+1-len(t.byValue))[:n+1]
	}
	return nameKey{uint32(n), true}
}

// preload brings into the cache what id will read, one level of the table at a time.
func (t *nameTable) preload(keys []nameKey) {
	var found [batchSize]uint64
	var sum uint64
	for i, key := range keys {
		if key.isNumber {
			sum += uint64(t.byValue[key.value])
		} else {
			found[i] = t.slots[t.home(key.value)]
		}
	}
	for i, slot := range found[:len(keys)] {
		if slot != 0 {
			found[i] = uint64(t.distinct.ends[uint32(slot)-1])
		}
	}
	for _, end := range found[:len(keys)] {
		if end != 0 {
			sum += uint64(t.distinct.text[end-1])
		}
	}
	t.loaded = sum
}

// home keeps the order of hashes, so that grow writes from start to end.
func (t *nameTable) home(hash uint32) int { return int(uint64(hash) * uint64(len(t.slots)) >> 32) }

func (t *nameTable) id(key nameKey, name []byte) uint32 {
	if key.isNumber {
		if t.byValue[key.value] == 0 {
			t.distinct.append(name)
			t.byValue[key.value] = uint32(t.distinct.len())
		}
		return t.byValue[key.value] - 1
	}
	for i := t.home(key.value); ; i++ {
		slot := &t.slots[i&(len(t.slots)-1)]
		if *slot == 0 {
			t.distinct.append(name)
			t.hashed++
			*slot = uint64(key.value)<<32 | uint64(t.distinct.len())
			return uint32(*slot) - 1
		}
		if uint32(*slot>>32) == key.value && bytes.Equal(t.distinct.at(uint32(*slot)-1), name) {
			return uint32(*slot) - 1
		}
	}
}

func (t *nameTable) grow() {
	old := t.slots
	t.slots = hugepage.Make[uint64](2*len(old), 2*len(old))
	mask := len(t.slots) - 1
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := t.home(uint32(slot >> 32))
		for t.slots[i&mask] != 0 {
			i++
		}
		t.slots[i&mask] = slot
	}
}

// plainNumber reads digits that have no zero in front.
func plainNumber(name []byte) (n int, ok bool) {
	const maxDigits = 9
	if len(name) == 0 || len(name) > maxDigits || name[0] == '0' && len(name) > 1 {
		return 0, false
	}
	for _, c := range name {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = 10*n + int(c-'0')
	}
	return n, true
}
