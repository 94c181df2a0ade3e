package deflate

import (
	"bytes"
	"compress/zlib"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/klauspost/compress/flate"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

// expectStream has the standard library inflate each part as soon as it is sent.
func expectStream(t *testing.T, parts ...[]byte) (size int) {
	t.Helper()
	stream := bytes.NewBufferString(Header)
	r, err := zlib.NewReader(stream)
	if err != nil {
		t.Fatal(err)
	}
	for _, part := range parts {
		packed := Append([]byte("kept"), part)
		stream.Write(bytes.TrimPrefix(packed, []byte("kept")))
		size += len(packed) - len("kept")
		got := make([]byte, len(part))
		if _, err := io.ReadFull(r, got); err != nil || !bytes.Equal(got, part) {
			t.Fatalf("%.200x became %.200x, and then %.200x: %v", part, packed, got, err)
		}
	}
	return size
}

func ultraPong(dst []byte, random *rand.Rand, items, sameFor int) []byte {
	var pong wire.UltraPong
	for i := range items {
		ip := netip.AddrFrom4([4]byte(le.AppendUint32(nil, random.Uint32())))
		pong = wire.AppendUltraItem(pong, wire.UltraItem{Addr: netip.AddrPortFrom(ip, uint16(random.Uint32())), Hops: 3, Flags: wire.Flags(i / sameFor)})
	}
	return wire.AppendUltraPong(dst, wire.NewGUID(), pong)
}

func TestBytesByHand(t *testing.T) {
	// A fixed block: the literal 0, a match of 22 at distance 1, the end, and a flush.
	if got, want := Append(nil, make([]byte, wire.HeaderSize)), testutil.Hex("62 c0 0e 00 00  0000 ffff"); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestAnyMessagesComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var parts [][]byte
	for range 300 {
		var part []byte
		for range 1 + random.IntN(6) {
			payload, values := make([]byte, random.IntN([]int{8, 300, 300, wire.MaxPayload}[random.IntN(3+len(parts)/290)])), 1<<random.IntN(9)
			for i := range payload {
				payload[i] = ^byte(random.IntN(values))
			}
			message := wire.AppendFrame(nil, wire.Header{GUID: wire.NewGUID()}, payload)
			part = ultraPong(append(part, bytes.Repeat(message, random.IntN(3))...), random, random.IntN(40), 1+random.IntN(20))
		}
		parts = append(parts, part)
	}
	expectStream(t, parts...)
}

func TestEveryLengthAndDistance(t *testing.T) {
	for size := 0; size < maxDistance+2000; size += 1 + size/300*50 {
		message := wire.AppendFrame(nil, wire.Header{GUID: wire.NewGUID()}, bytes.Repeat([]byte("ab"), size)[:size])
		expectStream(t, bytes.Repeat(message, 2))
	}
}

func TestRepliesShrink(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var ultra, horizon []byte
	for range 32 {
		ultra = ultraPong(ultra, random, 20, 20)
		horizon = wire.AppendHorizonPong(horizon, wire.NewGUID(), wire.NewHorizonPong(slices.Repeat([]wire.HorizonRow{{Sharing: 77}}, 7)), 7)
	}
	if size := expectStream(t, ultra); size > len(ultra)*3/4 {
		t.Errorf("Ultra Pongs went from %d bytes to %d", len(ultra), size)
	}
	if size := expectStream(t, horizon); size > len(horizon)/5 {
		t.Errorf("Horizon Pongs went from %d bytes to %d", len(horizon), size)
	}
}

func FuzzAppend(f *testing.F) {
	f.Add(ultraPong(wire.AppendPing(nil, wire.GUID{}, 1, nil), rand.New(rand.NewPCG(1, 2)), 3, 2))
	f.Fuzz(func(t *testing.T, data []byte) { expectStream(t, data, data) })
}

func BenchmarkUltraPongs(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	messages, packed := make([]byte, 0, 64<<10), []byte(nil)
	for range 128 {
		messages = ultraPong(messages, random, 20, 20)
	}
	b.SetBytes(int64(len(messages)))
	for b.Loop() {
		packed = Append(packed[:0], messages)
	}
	var general bytes.Buffer
	w, _ := flate.NewWriter(&general, flate.BestSpeed)
	_, _ = w.Write(messages)
	_ = w.Flush()
	b.ReportMetric(float64(len(packed))/float64(len(messages)), "size")
	b.ReportMetric(float64(general.Len())/float64(len(messages)), "size-by-klauspost")
}
