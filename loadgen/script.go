package loadgen

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/horizond/horizond/internal/network/gnutella/traffic"
	"github.com/horizond/horizond/wire"
)

var le = binary.LittleEndian

const (
	maxPeers = 1 << 30

	// scriptMessages is how many messages the scripts of a run hold in all.
	scriptMessages = 1 << 14
	minScripts     = 16
)

// marker starts the GUID of each request, and so of each reply to one.
var marker = le.Uint64([]byte("horizond"))

// script is one write, built before the run so that sending costs no more than
// the copy, and the replies that it must bring, in order.
type script struct {
	bytes      []byte
	compressed bool // already, as part of its link's stream
	messages   int  // those that its replies confirm
	replies    []reply

	// The offsets in bytes of what is new for every write.
	churn []int // the items of a BEAR/8
	pongs []int
	pings []int
}

type reply struct {
	id     uint64 // the second half of the GUID, or 0 for a ping that its link numbers
	isPong bool
	rows   uint8 // of a Horizon Pong; 0 for an Ultra Pong
	ping   wire.UltraPing
}

func newScripts(c *Config) []*script {
	random := rand.New(rand.NewPCG(c.Seed, 0))
	scripts := make([]*script, max(scriptMessages/c.writeSize(), minScripts))
	for i := range scripts {
		// Without a rate, a link has one write under way, so a request's place in it identifies it.
		tag := 0
		if c.Rate > 0 {
			tag = i
		}
		scripts[i] = newScript(c, tag, random)
	}
	return scripts
}

func newScript(c *Config, tag int, random *rand.Rand) *script {
	s := &script{messages: c.writeSize()}
	endsInRequest := false
	for range s.messages {
		requests := len(s.replies)
		s.add(c.Mix.pick(random), tag, random)
		endsInRequest = len(s.replies) > requests
	}
	if !endsInRequest {
		s.addReceipt(c.Mix, tag)
	}
	return s
}

func (s *script) add(kind work, tag int, random *rand.Rand) {
	switch kind {
	case horizonWork:
		s.addHorizonPing(tag, traffic.HorizonRows)
	case ultraWork:
		ping := traffic.RandomUltraPing(random)
		s.bytes = wire.AppendUltraPing(s.bytes, s.expect(tag, reply{ping: ping}), ping)
	case ingestWork:
		s.bytes = traffic.HorizonPong.Append(s.bytes, wire.GUID{}, traffic.Population{}, random)
	case churnWork:
		s.churn = append(s.churn, s.addUltraPong(traffic.UltraItems))
	case pingWork:
		s.addPing()
	case pongWork:
		s.pongs = append(s.pongs, s.addPong())
	}
}

// addReceipt appends a request whose reply shows that the server has read this
// far, and of a kind that a server which takes the mix can answer.
func (s *script) addReceipt(m Mix, tag int) {
	if m.hasVendorWork() {
		s.addHorizonPing(tag, 1)
	} else {
		s.addPing()
	}
}

// expect returns the GUID for a request, which names its script and its place there.
func (s *script) expect(tag int, r reply) wire.GUID {
	r.id = uint64(tag)<<32 | uint64(len(s.replies))
	return s.expectID(r)
}

func (s *script) expectID(r reply) (guid wire.GUID) {
	s.replies = append(s.replies, r)
	le.PutUint64(guid[:], marker)
	le.PutUint64(guid[8:], r.id)
	return guid
}

func (s *script) addHorizonPing(tag int, rows uint8) {
	s.bytes = wire.AppendHorizonPing(s.bytes, s.expect(tag, reply{rows: rows}), rows)
}

// addPing appends a ping of TTL 1, which real clients answer at any rate.
func (s *script) addPing() {
	s.pings = append(s.pings, len(s.bytes))
	s.bytes = wire.AppendPing(s.bytes, s.expectID(reply{isPong: true}), 1, nil)
}

// addPong appends a blank pong, and returns where it starts.
func (s *script) addPong() int {
	s.bytes = append(s.bytes, traffic.BlankPong...)
	return len(s.bytes) - len(traffic.BlankPong)
}

// addUltraPong appends a BEAR/8 with blank items, and returns where they start.
func (s *script) addUltraPong(items int) int {
	blank := make(wire.UltraPong, items*wire.UltraItemSize)
	s.bytes = wire.AppendUltraPong(s.bytes, wire.GUID{}, blank)
	return len(s.bytes) - len(blank)
}
