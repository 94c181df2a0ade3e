package loadgen

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/horizond/horizond/wire"
)

var le = binary.LittleEndian

const (
	horizonRows = 7
	ultraItems  = 20
	farthestHop = 7
	maxPeers    = 1 << 30

	// scriptMessages is how many messages the scripts of a run hold in all.
	scriptMessages = 1 << 14
	minScripts     = 16
)

// marker starts the GUID of each request, and so of each reply to one.
var marker = le.Uint64([]byte("horizond"))

// script is one write, built before the run so that sending costs no more than
// the copy, and the replies that it must bring, in order.
type script struct {
	bytes    []byte
	messages int
	replies  []reply

	// The offsets in bytes of what is new for every write.
	churn []int // the items of a BEAR/8
	pongs []int
	pings []int
}

type reply struct {
	id     uint64 // the second half of the GUID; a link numbers its own pings
	isPong bool
	rows   uint8 // of a Horizon Pong; 0 for an Ultra Pong
	ping   wire.UltraPing
}

func newScripts(c *Config) []*script {
	random := rand.New(rand.NewPCG(c.Seed, 0))
	scripts := make([]*script, max(scriptMessages/c.writeSize(), minScripts))
	for i := range scripts {
		// A closed loop has one write under way, so a place in it names a request.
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
		s.addHorizonPing(tag, horizonRows)
	case ultraWork:
		ping := wire.UltraPing{
			Max: ultraItems, MinHops: uint8(random.IntN(farthestHop + 1)),
			Any: wire.Flags(random.IntN(16)), All: wire.Flags(random.IntN(16)),
		}
		s.bytes = wire.AppendUltraPing(s.bytes, s.expect(tag, reply{ping: ping}), ping)
	case ingestWork:
		var rows [horizonRows]wire.HorizonRow
		for i := range rows {
			rows[i] = wire.HorizonRow{Sharing: random.Uint32N(10_000), BearShare: random.Uint32N(1000), Authenticated: random.Uint32N(100)}
		}
		s.bytes = wire.AppendHorizonPong(s.bytes, wire.GUID{}, wire.NewHorizonPong(rows[:]), horizonRows)
	case churnWork:
		s.churn = append(s.churn, s.addUltraPong(ultraItems))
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

func (s *script) expect(tag int, r reply) (guid wire.GUID) {
	r.id = uint64(tag)<<32 | uint64(len(s.replies))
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
	s.bytes = wire.AppendPing(s.bytes, s.expect(0, reply{isPong: true}), 1, nil)
}

// addPong appends a blank pong, and returns where it starts.
func (s *script) addPong() int {
	s.bytes = append(s.bytes, blankPong...)
	return len(s.bytes) - len(blankPong)
}

// addUltraPong appends a BEAR/8 with blank items, and returns where they start.
func (s *script) addUltraPong(items int) int {
	blank := make(wire.UltraPong, items*wire.UltraItemSize)
	s.bytes = wire.AppendUltraPong(s.bytes, wire.GUID{}, blank)
	return len(s.bytes) - len(blank)
}
