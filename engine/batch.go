package engine

import (
	"encoding/binary"

	"github.com/horizond/horizond/wire"
)

const (
	// maxBatch is small enough that the answers to a batch stay in the processor's cache.
	maxBatch = 32

	afterGUID  = len(wire.GUID{})
	vendorBody = wire.HeaderSize + 8
)

var le = binary.LittleEndian

// batch is one or more vendor messages in a row that agree in type, in length and
// in the first byte of the body, which is a count. So if one parses, all do, and a
// peer that pipelines has them classified, checked and counted once.
type batch struct {
	data        []byte
	size, count int32 // narrow, so that a batch fits into registers
}

// batchedKinds are those whose messages cost less than their dispatch.
const batchedKinds kindSet = 1<<kindHorizonPing | 1<<kindHorizonPong | 1<<kindUltraPing

// mayStartBatch is a first test, which spares a message that stands alone the call of batchAt.
func mayStartBatch(data []byte, size int) bool {
	return size > vendorBody && len(data) >= 2*size && le.Uint64(data[afterGUID:]) == le.Uint64(data[size+afterGUID:])
}

// batchAt returns the batch that starts data with a vendor message of this size.
func batchAt(data []byte, size int) batch {
	end, count := size, 1
	first, last := shapeOf(data), min(len(data), maxBatch*size)-size
	for end <= last && shapeOf(data[end:]) == first {
		end, count = end+size, count+1
	}
	return batch{data[:end], int32(size), int32(count)}
}

// shape is the bytes in which the messages of a batch agree.
type shape struct{ low, high uint64 }

func shapeOf(message []byte) shape {
	b := message[afterGUID : vendorBody+1]
	return shape{le.Uint64(b), le.Uint64(b[8:])}
}

func (b batch) len() int { return int(b.count) }

func (b batch) message(i int) []byte { return b.data[i*int(b.size):][:b.size] }

func (b batch) guid(i int) wire.GUID { return wire.GUID(b.message(i)) }

func (b batch) body(i int) []byte { return b.message(i)[vendorBody:] }

// allowRequests returns how many of a batch's requests are to be answered, and drops the
// rest. err is from parsing any of them.
func (lp *loop) allowRequests(l *link, b batch, err error, permitted bool) (n int) {
	why := dropRate
	switch {
	case err != nil:
		why = dropMalformed
	case !l.vendor:
		why = dropUnannounced
	case !permitted:
		why = dropUnauthenticated
	case l.trusted:
		return b.len()
	}
	for why == dropRate && n < b.len() && l.mayRequest() {
		n++
	}
	lp.drops[why] += uint64(b.len() - n)
	return n
}
