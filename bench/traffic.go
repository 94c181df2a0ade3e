package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/wire"
)

var le = binary.LittleEndian

// A write's first GUID starts with the number of its shape, from which the floor
// knows its length. Every GUID carries the marker, and so does every reply.
const (
	markerAt = 8
	marker   = 0x6e7a7268
	shapes   = 256
)

// message is a kind of message that a replay can hold.
type message int

const (
	horizonPing message = iota
	horizonPong
	ultraPing
	receipt // a Horizon Ping that is not counted
	pong
	ping
	keepAlive
	search
	hsep
	hopsFlow
)

// replies is how many messages answer each kind.
var replies = map[message]int{horizonPing: 1, ultraPing: 1, receipt: 1, ping: 11, keepAlive: 1}

// shape is the kinds of message in a write. Writes of one shape have one length.
type shape []message

func repeated(kinds ...message) func(*rand.Rand) shape {
	return func(*rand.Rand) shape {
		s := slices.Repeat(kinds, pipeline)[:pipeline]
		if replies[s[pipeline-1]] == 0 {
			s = append(s, receipt)
		}
		return s
	}
}

// realMix is one to four messages, in about the shares of a link between ultrapeers.
func realMix(random *rand.Rand) (s shape) {
	twentieths := slices.Concat(
		slices.Repeat(shape{pong}, 9), slices.Repeat(shape{search}, 5),
		shape{ping, keepAlive, hsep, horizonPing, horizonPong, hopsFlow})
	for range 1 + random.IntN(4) {
		s = append(s, twentieths[random.IntN(len(twentieths))])
	}
	return s
}

func (s shape) counts() (messages, answers int) {
	for _, m := range s {
		answers += replies[m]
		if m != receipt {
			messages++
		}
	}
	return messages, answers
}

// write returns messages of shape s, which has the given number, with random contents.
func (s shape) write(number int, random *rand.Rand) (w []byte) {
	for _, m := range s {
		var guid wire.GUID
		le.PutUint64(guid[:], random.Uint64())
		le.PutUint64(guid[markerAt:], random.Uint64()<<32|marker)
		w = m.append(w, guid, random)
	}
	w[0] = byte(number)
	return w
}

func (m message) append(dst []byte, guid wire.GUID, random *rand.Rand) []byte {
	switch m {
	case horizonPing:
		return wire.AppendHorizonPing(dst, guid, 7)
	case receipt:
		return wire.AppendHorizonPing(dst, guid, 1)
	case horizonPong:
		var rows [7]wire.HorizonRow
		for i := range rows {
			rows[i] = wire.HorizonRow{Sharing: random.Uint32N(10_000), BearShare: random.Uint32N(1000), Authenticated: random.Uint32N(100)}
		}
		return wire.AppendHorizonPong(dst, guid, wire.NewHorizonPong(rows[:]), 7)
	case ultraPing:
		return wire.AppendUltraPing(dst, guid, wire.UltraPing{
			Max: 20, MinHops: uint8(random.IntN(8)), Any: wire.Flags(random.IntN(16)), All: wire.Flags(random.IntN(16)),
		})
	case pong:
		return appendPong(dst, guid, random.Uint32N(million), random.IntN(4))
	case ping:
		return wire.AppendPing(dst, guid, 7, nil)
	case keepAlive:
		return wire.AppendPing(dst, guid, 1, nil)
	case search:
		text := fmt.Appendf(nil, "\x00\x80free software %016x\x00urn:\x00", random.Uint64())
		return wire.AppendFrame(dst, wire.Header{GUID: guid, Type: 0x80, TTL: 2, Hops: 2}, text)
	case hsep:
		var table wire.HSEP
		for i, nodes := 0, uint64(1); i < len(table); i, nodes = i+1, nodes*(5+random.Uint64N(5)) {
			table[i] = wire.Triple{Nodes: nodes, Files: 300 * nodes, KiB: 900_000 * nodes}
		}
		return wire.AppendHSEP(dst, guid, table)
	}
	return wire.AppendHopsFlow(dst, guid, 4)
}

// appendPong appends 61 bytes about peer n of those that loadgen invents.
func appendPong(dst []byte, guid wire.GUID, n uint32, detour int) []byte {
	ip := netip.AddrFrom4([4]byte{127, 200 + byte(n&1), byte(n >> 1), byte(n >> 9)})
	files, hops := n%4*(1+n%251), uint8(min(max(int(n%7)+detour, 1), 6))
	return wire.AppendPong(dst, guid, 7-hops, hops, wire.Pong{
		Addr: netip.AddrPortFrom(ip, uint16(1024+n>>17)), Files: files, KiB: files * 4096,
		GGEP: wire.AppendGGEP(make([]byte, 0, 32),
			wire.GGEPField{ID: "DU", Data: []byte{0x80, 0x51, 0x01}},
			wire.GGEPField{ID: "VC", Data: []byte("LIME\x55")},
			wire.GGEPField{ID: "UP", Data: []byte{1, byte(n >> 2 & 1), byte(n >> 3 & 1)}}),
	})
}
