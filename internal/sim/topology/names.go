package topology

import (
	"bytes"
	"hash/maphash"

	"github.com/horizond/horizond/internal/sys/blocks"
	"github.com/horizond/horizond/internal/sys/prefetch"
)

// nameList holds names back to back.
type nameList = blocks.Rows[byte]

const (
	batchSize = 256
	// smallNumbers bounds the names that are looked up by their value.
	smallNumbers = 1 << 24
	numbersAPage = 1 << 12
)

// nameTable gives distinct names the ids 0, 1, … It looks names up in batches:
// in a large table each look-up misses the cache, and so has time to be prefetched.
type nameTable struct {
	distinct nameList
	added    int // names, with their repeats

	batch nameList
	keys  []nameKey // of the batch
	ids   []uint32  // of the names that were looked up, and are not taken yet

	numbers [smallNumbers / numbersAPage]*[numbersAPage]uint32 // id+1 of the names that are small numbers
	hashes  hashIndex                                          // of the others
	seed    maphash.Seed
}

// nameKey is the value of a small number, or else a hash.
type nameKey struct {
	value              uint32
	guess              uint32 // the first id with this hash
	isNumber, hasGuess bool
}

func newNameTable() *nameTable { return &nameTable{hashes: newHashIndex(), seed: maphash.MakeSeed()} }

// add copies name.
func (t *nameTable) add(name []byte) {
	t.added++
	t.batch.Append(name)
	t.keys = append(t.keys, t.key(name))
	t.prefetch()
	if t.batch.Len() == batchSize {
		t.lookUpBatch()
	}
}

// take returns the id of each name that was added since the last call. The slice
// is valid until the next name is added.
func (t *nameTable) take() []uint32 {
	t.lookUpBatch()
	ids := t.ids
	t.ids = ids[:0]
	return ids
}

func (t *nameTable) lookUpBatch() {
	for i, key := range t.keys {
		t.ids = append(t.ids, t.id(key, t.batch.At(uint32(i))))
	}
	t.batch.Truncate(0)
	t.keys = t.keys[:0]
}

func (t *nameTable) key(name []byte) nameKey {
	n, ok := plainNumber(name)
	if !ok || n >= smallNumbers {
		return nameKey{value: uint32(maphash.Bytes(t.seed, name))}
	}
	if page := &t.numbers[n/numbersAPage]; *page == nil {
		*page = new([numbersAPage]uint32)
	}
	return nameKey{value: uint32(n), isNumber: true}
}

func (t *nameTable) number(n uint32) *uint32 { return &t.numbers[n/numbersAPage][n%numbersAPage] }

// prefetch has what id reads loaded while the caller parses on. For a hashed name
// that is a slot, the bounds of the name that it stands for, and then its text.
// Each tells where the next is, so the three steps are some names apart.
func (t *nameTable) prefetch() {
	const apart = 6
	last := len(t.keys) - 1
	if key := t.keys[last]; key.isNumber {
		prefetch.Value(t.number(key.value))
	} else {
		t.hashes.prefetch(key.value)
	}
	if i := last - apart; i >= 0 && !t.keys[i].isNumber {
		key := &t.keys[i]
		if key.guess, key.hasGuess = t.hashes.find(key.value, func(uint32) bool { return true }); key.hasGuess {
			t.distinct.Prefetch(key.guess)
		}
	}
	if i := last - 2*apart; i >= 0 && t.keys[i].hasGuess {
		prefetch.Bytes(t.distinct.At(t.keys[i].guess))
	}
}

func (t *nameTable) id(key nameKey, name []byte) uint32 {
	if key.isNumber {
		entry := t.number(key.value)
		if *entry == 0 {
			t.distinct.Append(name)
			*entry = uint32(t.distinct.Len())
		}
		return *entry - 1
	}
	matches := func(id uint32) bool { return bytes.Equal(t.distinct.At(id), name) }
	if key.hasGuess && matches(key.guess) {
		return key.guess
	}
	id, ok := t.hashes.find(key.value, matches)
	if !ok {
		id = uint32(t.distinct.Len())
		t.distinct.Append(name)
		t.hashes.insert(key.value, id)
	}
	return id
}

// addUntilRepeat adds count names to an empty table, and stops at the first two that are equal.
func (t *nameTable) addUntilRepeat(count int, name func(i uint32) []byte) (earlier, later uint32, found bool) {
	for start := uint32(0); int(start) < count; start += batchSize {
		for i := start; i < min(start+batchSize, uint32(count)); i++ {
			t.add(name(i))
		}
		for i, id := range t.take() {
			if later = start + uint32(i); id != later { // up to the first repeat, each name's id is its index
				return id, later, true
			}
		}
	}
	return 0, 0, false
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
