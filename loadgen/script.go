package loadgen

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"

	"github.com/horizond/horizond/internal/netutil/scope"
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
	churn    []int // where the items of each BEAR/8 start; they are new for every write
}

type reply struct {
	id   uint64 // the second half of the GUID
	rows uint8  // of a Horizon Pong; 0 for an Ultra Pong
	ping wire.UltraPing
}

func newScripts(c *Config) []*script {
	random := rand.New(rand.NewPCG(c.Seed, 0))
	scripts := make([]*script, max(scriptMessages/c.Pipeline, minScripts))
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
	s := &script{messages: c.Pipeline}
	answered := false
	for range c.Pipeline {
		pick := random.IntN(c.Mix.total())
		switch answered = pick < c.Mix.Horizon+c.Mix.Ultra; {
		case pick < c.Mix.Horizon:
			s.askHorizon(tag, horizonRows)
		case answered:
			ping := wire.UltraPing{
				Max: ultraItems, MinHops: uint8(random.IntN(farthestHop + 1)),
				Any: wire.Flags(random.IntN(16)), All: wire.Flags(random.IntN(16)),
			}
			s.bytes = wire.AppendUltraPing(s.bytes, s.expect(tag, reply{ping: ping}), ping)
		case pick < c.Mix.total()-c.Mix.Churn:
			var rows [horizonRows]wire.HorizonRow
			for i := range rows {
				rows[i] = wire.HorizonRow{Sharing: random.Uint32N(10_000), BearShare: random.Uint32N(1000), Authenticated: random.Uint32N(100)}
			}
			s.bytes = wire.AppendHorizonPong(s.bytes, wire.GUID{}, wire.NewHorizonPong(rows[:]), horizonRows)
		default:
			s.churn = append(s.churn, s.addUltraPong(ultraItems))
		}
	}
	if !answered { // only a reply shows that the server has read this far
		s.askHorizon(tag, 1)
	}
	return s
}

func (s *script) expect(tag int, r reply) (guid wire.GUID) {
	r.id = uint64(tag)<<32 | uint64(len(s.replies))
	s.replies = append(s.replies, r)
	le.PutUint64(guid[:], marker)
	le.PutUint64(guid[8:], r.id)
	return guid
}

func (s *script) askHorizon(tag int, rows uint8) {
	s.bytes = wire.AppendHorizonPing(s.bytes, s.expect(tag, reply{rows: rows}), rows)
}

// addUltraPong appends a BEAR/8 with blank items, and returns where they start.
func (s *script) addUltraPong(items int) int {
	blank := make(wire.UltraPong, items*wire.UltraItemSize)
	s.bytes = wire.AppendUltraPong(s.bytes, wire.GUID{}, blank)
	return len(s.bytes) - len(blank)
}

// population is a numbered set of invented peers. Their addresses lie in the
// target's own scope, or it would not believe them, and in a block where a
// server that dials them troubles nobody.
type population struct {
	size  uint64
	block uint64 // the first two bytes of a /15, little-endian
}

func newPopulation(size int, target scope.Scope) population {
	blocks := map[scope.Scope]uint64{scope.Loopback: 127 | 200<<8, scope.Private: 10 | 200<<8, scope.Public: 198 | 18<<8}
	return population{uint64(size), blocks[target]}
}

// put writes peer n as an Ultra Pong item, detour hops beyond where it lies.
// Each peer keeps one true distance: were it random, all would soon count at hop 1.
func (p population) put(item []byte, n, detour, flags uint64) {
	ip := p.block | (n&1)<<8 | (n>>1&0xffff)<<16
	port, hops := 1024+n>>17, n%farthestHop+detour
	le.PutUint64(item, ip|port<<32|hops<<48|flags<<56)
}

// shuffle puts random peers, with random flags, into the items of one BEAR/8.
func (p population) shuffle(items []byte, random *rand.PCG) {
	for i := range ultraItems {
		r := random.Uint64()
		n, _ := bits.Mul64(r, p.size)
		p.put(items[i*wire.UltraItemSize:], n, r>>4&3, r&15)
	}
}
