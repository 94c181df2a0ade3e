package main

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/traffic"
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

// people are the peers that fill puts into a server's cache.
var people = traffic.NewPopulation(million, scope.Loopback)

// replies is how many messages answer each kind.
var replies = map[traffic.Kind]int{
	traffic.HorizonPing: 1, traffic.UltraPing: 1, traffic.Receipt: 1, traffic.Ping: 11, traffic.KeepAlive: 1,
}

// shape is the kinds of message in a write. Writes of one shape have one length.
type shape []traffic.Kind

func repeated(kinds ...traffic.Kind) func(*rand.Rand) []traffic.Kind {
	return func(*rand.Rand) []traffic.Kind {
		s := slices.Repeat(kinds, pipeline)[:pipeline]
		if replies[s[pipeline-1]] == 0 {
			s = append(s, traffic.Receipt)
		}
		return s
	}
}

func (s shape) counts() (messages, answers int) {
	for _, kind := range s {
		answers += replies[kind]
		if kind != traffic.Receipt {
			messages++
		}
	}
	return messages, answers
}

// write returns messages of shape s, which has the given number, with random contents.
func (s shape) write(number int, random *rand.Rand) (w []byte) {
	for _, kind := range s {
		var guid wire.GUID
		le.PutUint64(guid[:], random.Uint64())
		le.PutUint64(guid[markerAt:], random.Uint64()<<32|marker)
		w = kind.Append(w, guid, people, random)
	}
	w[0] = byte(number)
	return w
}
