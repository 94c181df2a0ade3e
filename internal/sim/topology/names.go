package topology

import (
	"bytes"
	"hash/maphash"
)

// names numbers distinct names in a fifth of the memory that a map would take.
type names struct {
	text  []byte // all names, back to back
	ends  []int
	slots []uint32 // an open-addressed table of node+1
	seed  maphash.Seed
}

func newNames() *names { return &names{slots: make([]uint32, 1024), seed: maphash.MakeSeed()} }

func (t *names) name(n Node) []byte {
	if n == 0 {
		return t.text[:t.ends[0]]
	}
	return t.text[t.ends[n-1]:t.ends[n]]
}

// slot returns the slot that holds name, or the empty one where it belongs.
func (t *names) slot(name []byte) *uint32 {
	mask := uint64(len(t.slots) - 1)
	for i := maphash.Bytes(t.seed, name); ; i++ {
		if slot := &t.slots[i&mask]; *slot == 0 || bytes.Equal(t.name(*slot-1), name) {
			return slot
		}
	}
}

// node returns the number of name, which gets the next one if it is new.
func (t *names) node(name []byte) Node {
	if 2*len(t.ends) >= len(t.slots) {
		t.slots = make([]uint32, 2*len(t.slots))
		for n := range Node(len(t.ends)) {
			*t.slot(t.name(n)) = n + 1
		}
	}
	slot := t.slot(name)
	if *slot == 0 {
		t.text = append(t.text, name...)
		t.ends = append(t.ends, len(t.text))
		*slot = uint32(len(t.ends))
	}
	return *slot - 1
}
