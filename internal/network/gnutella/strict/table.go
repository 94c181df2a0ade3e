package strict

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/bits"

	"github.com/klauspost/compress/zlib"

	"github.com/horizond/horizond/wire"
)

const (
	typeRouteTable wire.Type = 0x30

	variantReset = 0
	variantPatch = 1

	minSlots = 8
	maxSlots = 1 << 21
)

// routeTable follows the other side's query route table, as far as the rules
// look at it.
type routeTable struct {
	slots   int // 0 before the first RESET
	updates int // whole patches since then
	filled  int // slots that those changed

	nextPart int // of the patch under way, from 0
	patch    []byte
}

func (t *routeTable) isEmpty() bool { return t.filled == 0 }

// isIdle reports a table that is missing, or never updated and under 1% full.
func (t *routeTable) isIdle() bool {
	return t.updates == 0 || t.updates == 1 && 100*t.filled < t.slots
}

func (l *link) readRouteTable(f wire.Frame) {
	announced := l.conn.Remote.Get("X-Ultrapeer-Query-Routing") != ""
	switch {
	case l.IsLeaf(): // needs no table
	case l.client == gtk && !l.leaf && !announced:
		l.offended(unannouncedTable)
	case f.Hops() != 0 || f.TTL() > 1 || !l.table.read(f.Payload(), l.client):
		l.offended(badTable)
		if l.client == gtk {
			l.bye(413, "Invalid QRP message")
		}
	}
}

// read reports whether client accepts a RESET or a PATCH.
func (t *routeTable) read(payload []byte, client *Client) bool {
	switch {
	case len(payload) >= 6 && payload[0] == variantReset:
		slots := binary.LittleEndian.Uint32(payload[1:])
		if bits.OnesCount32(slots) != 1 || slots < minSlots || slots > maxSlots || payload[5] == 0 {
			return false
		}
		*t = routeTable{slots: int(slots)}
		return true
	case len(payload) >= 5 && payload[0] == variantPatch:
		return t.readPatch(payload, client)
	}
	return false
}

func (t *routeTable) readPatch(payload []byte, client *Client) bool {
	part, parts, compressor, slotBits := int(payload[1]), int(payload[2]), payload[3], int(payload[4])
	knownBits := slotBits == 4 || slotBits == 8 || client == gtk && (slotBits == 1 || slotBits == 2)
	if t.slots == 0 || part != t.nextPart+1 || part > parts || compressor > 1 || !knownBits {
		return false
	}
	t.nextPart, t.patch = part, append(t.patch, payload[5:]...)
	if part < parts {
		return true
	}
	patch, size := t.patch, t.slots*slotBits/8
	t.nextPart, t.patch = 0, nil
	if compressor == 1 {
		r, err := zlib.NewReader(bytes.NewReader(patch))
		if err != nil {
			return false
		}
		patch, _ = io.ReadAll(io.LimitReader(r, int64(size)+1)) // a failure leaves it short
	}
	if len(patch) != size {
		return false
	}
	t.updates++
	t.filled += countChanged(patch, slotBits)
	return true
}

func countChanged(patch []byte, slotBits int) (changed int) {
	for _, b := range patch {
		for ; b != 0; b >>= slotBits {
			if b&(1<<slotBits-1) != 0 {
				changed++
			}
		}
	}
	return changed
}
