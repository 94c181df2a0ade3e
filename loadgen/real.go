package loadgen

import (
	"io"
	"math/rand/v2"

	"github.com/horizond/horizond/internal/network/gnutella/traffic"
	"github.com/horizond/horizond/wire"
)

// realStreams is how many different streams the links of the real mix share.
// One for each of 1,000 links would take seconds to compress.
const realStreams = 64

// startRealMix gives each link a stream that is compressed already, so that the
// generator need not compress while the server is measured.
func (r *run) startRealMix() {
	random := rand.New(rand.NewPCG(r.cfg.Seed, 0))
	for i, l := range r.links {
		if i < realStreams {
			l.scripts = newRealStream(r.people, random)
		} else {
			l.scripts = r.links[i%realStreams].scripts
		}
		_, _ = io.WriteString(l.conn, traffic.ZlibHeader) // an error recurs with the first write
	}
}

// newRealStream adds no receipts, since real clients send none. So a message that has
// no reply counts toward the write that holds the link's next request.
func newRealStream(people traffic.Population, random *rand.Rand) (stream []*script) {
	var compressor traffic.Compressor
	for unproven := 0; len(stream) < traffic.RealWrites || unproven > 0; {
		s := &script{compressed: true}
		for _, kind := range traffic.RealMix(random) {
			var guid wire.GUID
			le.PutUint64(guid[:], random.Uint64())
			le.PutUint64(guid[8:], random.Uint64())
			unproven++
			if kind == traffic.HorizonPing || kind == traffic.Ping || kind == traffic.KeepAlive {
				guid = s.expectID(reply{id: random.Uint64() | 1, isPong: kind != traffic.HorizonPing, rows: traffic.HorizonRows})
				s.messages, unproven = s.messages+unproven, 0
			}
			s.bytes = kind.Append(s.bytes, guid, people, random)
		}
		s.bytes = compressor.Compress(s.bytes)
		stream = append(stream, s)
	}
	return stream
}
