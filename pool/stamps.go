package pool

import "math/bits"

// A tick is the unit of the pool's clock. A slot keeps only the low byte of
// one, which is enough as long as no sighting grows 256 ticks old unswept.
type tick int64

const (
	lifetimeTicks = 240
	maxStepTicks  = 255 - lifetimeTicks
)

// when returns the latest tick, up to now, whose low byte is stamp.
func (now tick) when(stamp uint8) tick { return now - tick(uint8(now)-stamp) }

// stamps has a byte for each live sighting of a peer, the nearest in the lowest.
// Each is farther and newer than the one before, so the nearest expires first.
// The rare peer with more than slotStamps has the rest in shard.moreStamps.
type stamps uint64

const slotStamps = 8

// with puts a stamp at the given place, and drops those after it.
func (st stamps) with(place int, now tick) stamps {
	shift := uint(place) * 8 % 64
	return st&(1<<shift-1) | stamps(uint8(now))<<shift
}

func sightings(live uint16) int { return bits.OnesCount16(live &^ linked) }

// sight records a sighting, and drops those at farther hops: they would expire first, so never count.
func (sh *shard) sight(s *slot, hop uint8) {
	if hop == 1 && s.live&linked != 0 {
		return // it is at hop 1 only for as long as the link is open
	}
	bit := uint16(1) << (hop & maxHop)
	nearer := s.live & (bit - 1)
	s.live = nearer | bit
	if place := sightings(nearer); place < slotStamps {
		s.stamps = s.stamps.with(place, sh.now)
	} else {
		sh.moreStamps[s.key()] = sh.moreStamps[s.key()].with(place-slotStamps, sh.now)
	}
}

// lastSeen is valid for a peer that has a sighting.
func (sh *shard) lastSeen(s *slot) tick {
	st, place := s.stamps, sightings(s.live)-1
	if place >= slotStamps {
		st, place = sh.moreStamps[s.key()], place-slotStamps
	}
	return sh.now.when(uint8(st >> (8 * place)))
}

// age drops the sightings that have expired, and returns when the oldest of the
// rest was made.
func (sh *shard) age(s *slot) (oldest tick) {
	for hops := s.live &^ linked; hops != 0; hops &= hops - 1 {
		if made := sh.now.when(uint8(s.stamps)); sh.now-made <= lifetimeTicks {
			return made
		}
		s.stamps >>= 8
		if sightings(hops) > slotStamps {
			more := sh.moreStamps[s.key()]
			s.stamps, sh.moreStamps[s.key()] = s.stamps|more<<56, more>>8
		}
		s.live &^= hops & -hops
	}
	return sh.now
}
