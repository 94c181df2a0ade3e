package engine

import (
	"encoding/binary"

	"github.com/horizond/horizond/wire"
)

const (
	// maxBurst is few enough that the answers to a burst stay in the cache.
	maxBurst = 32

	afterGUID  = len(wire.GUID{})
	vendorBody = wire.HeaderSize + 8
)

// burst is one or more vendor messages in a row that agree in type, in length and
// in the first byte of the body, which is a count. So if one parses, all do, and a
// peer that pipelines has them classified, checked and counted once.
type burst struct {
	data []byte
	size int // of each message
}

// burstAt returns the burst that starts data with a vendor message of this size.
func burstAt(data []byte, size int) burst {
	end := size
	if size > vendorBody {
		first, last := shapeOf(data), min(len(data), maxBurst*size)-size
		for end <= last && shapeOf(data[end:]) == first {
			end += size
		}
	}
	return burst{data[:end], size}
}

// shape is the bytes in which the messages of a burst agree.
type shape struct{ low, high uint64 }

func shapeOf(message []byte) shape {
	b := message[afterGUID : vendorBody+1]
	return shape{binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[8:])}
}

func (b burst) len() int { return len(b.data) / b.size }

func (b burst) guid(i int) wire.GUID { return wire.GUID(b.data[i*b.size:]) }

func (b burst) body(i int) []byte { return b.data[i*b.size:][vendorBody:b.size] }

// admit returns how many of a burst's requests are to be answered, and drops the
// rest. err is from parsing any of them.
func (lp *loop) admit(l *link, b burst, err error, permitted bool) (n int) {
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
