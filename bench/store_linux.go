package main

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/horizond/horizond/wire"
)

const storeBits = 21 // twice as many slots as there are peers

// peerStore is the least that a server which keeps peers must do: find each peer in
// the stream, and update 16 bytes of memory for it. It compares no key, so peers that
// collide share a slot, and the processor can overlap all the cache misses.
type peerStore struct {
	slots   *storeSlots
	partial map[int][]byte // by descriptor: the start of a message whose end has not come
}

type storeSlots [1 << storeBits]struct{ peer, sightings uint64 }

// newPeerStore returns nil unless wanted. Like horizond, it asks for huge pages.
func newPeerStore(wanted bool) *peerStore {
	if !wanted {
		return nil
	}
	slots := new(storeSlots) // so large that it starts at a page
	_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(slots)), unsafe.Sizeof(*slots)), unix.MADV_HUGEPAGE)
	return &peerStore{slots, map[int][]byte{}}
}

// read takes the next bytes of a link. It does nothing on a nil store.
func (s *peerStore) read(fd int, data []byte) {
	if s == nil {
		return
	}
	if len(s.partial[fd]) > 0 {
		data = append(s.partial[fd], data...)
	}
	for f, err := wire.NextFrame(data); err == nil; f, err = wire.NextFrame(data) {
		data = data[len(f):]
		if f.Type() == wire.TypePong {
			s.update(le.Uint64(f.Payload()))
		} else if t, body, _ := wire.ParseVendor(f); t == wire.VendorUltraPong {
			for items := body[1:]; len(items) > 0; items = items[wire.UltraItemSize:] {
				s.update(le.Uint64(items))
			}
		}
	}
	s.partial[fd] = append(s.partial[fd][:0], data...)
}

// update takes six bytes of address and port, and two bytes that are stored with them.
func (s *peerStore) update(peer uint64) {
	slot := &s.slots[peer<<16*0x9e3779b97f4a7c15>>(64-storeBits)]
	slot.peer = peer
	slot.sightings++
}
