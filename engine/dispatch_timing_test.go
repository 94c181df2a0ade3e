package engine

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/horizond/horizond/engine/internal/eventloop"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// These benchmarks run from a frame's bytes to its reply's, with no socket.
// Each goroutine is a loop, so -cpu 1,2 shows what a second loop brings.

const perRead = 128

type discardConn struct{ eventloop.Conn }

func (discardConn) Write(b []byte) (int, error) { return len(b), nil }
func (discardConn) Unsent() int                 { return 0 }

// offline returns an engine with one link on each loop, and peers of every
// usual hop and flag. Twenty of them alone have flag 0x10.
func offline(tb testing.TB, loops, peers int) (*Engine, []*link) {
	cfg := DefaultConfig()
	cfg.Loops = loops
	e, err := build(cfg, realEnvironment())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(e.pool.Close)
	home := netip.MustParseAddr("127.0.0.1")
	e.self.init(netip.AddrPortFrom(home, 6346), e.pool)
	e.tick()
	var links []*link
	for i, lp := range e.loops {
		res := &handshake.Result{}
		res.Remote.Add("Vendor-Message", "0.1")
		l := lp.newLink(newLinkSlot(netip.AddrPortFrom(home, uint16(i+1)), true, &res.Remote), res, home)
		l.Opened(discardConn{})
		links = append(links, l)
	}
	h := e.loops[0].peers
	for n := range peers {
		s := pool.Sighting{Addr: numberedPeer(n), Hops: uint8(n % 7), Traits: pool.Traits(n % 16), Known: 0xff}
		if n < 20 {
			s.Traits = 0x10
		}
		h.Add(links[0].source, s)
	}
	h.Flush()
	return e, links
}

func numberedPeer(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, byte(n >> 16), byte(n >> 8), byte(n)}), 7000)
}

var hotMessages = map[string]func(dst []byte, peers int) []byte{
	"HorizonPing": func(dst []byte, _ int) []byte { return wire.AppendHorizonPing(dst, wire.NewGUID(), 7) },
	"HorizonPong": func(dst []byte, _ int) []byte {
		rows := make([]wire.HorizonRow, 7)
		for i := range rows {
			rows[i].Sharing = rand.Uint32N(1000)
		}
		return wire.AppendHorizonPong(dst, wire.NewGUID(), wire.NewHorizonPong(rows), 7)
	},
	"UltraPing": func(dst []byte, _ int) []byte {
		ping := wire.UltraPing{Max: 20, MinHops: uint8(rand.N(8)), Any: wire.Flags(rand.N(16)), All: wire.Flags(rand.N(16))}
		return wire.AppendUltraPing(dst, wire.NewGUID(), ping)
	},
	"RareUltraPing": func(dst []byte, _ int) []byte {
		return wire.AppendUltraPing(dst, wire.NewGUID(), wire.UltraPing{Max: 20, All: 0x10})
	},
	"UltraPong": func(dst []byte, peers int) []byte {
		var items wire.UltraPong
		for range 20 {
			n := rand.N(peers)
			items = wire.AppendUltraItem(items, wire.UltraItem{Addr: numberedPeer(n), Hops: uint8(n%7 + rand.N(4)), Flags: wire.Flags(rand.N(16))})
		}
		return wire.AppendUltraPong(dst, wire.NewGUID(), items)
	},
	"Pong": func(dst []byte, peers int) []byte {
		ggep := wire.AppendGGEP(nil, wire.GGEPField{ID: "DU", Data: []byte{0x80, 0x51, 0x01}},
			wire.GGEPField{ID: "VC", Data: []byte("GTKG\x01")}, wire.GGEPField{ID: "UP", Data: []byte{1, 0, 0}})
		return wire.AppendPong(dst, wire.NewGUID(), 1, 2, wire.Pong{Addr: numberedPeer(rand.N(peers)), Files: 3, GGEP: ggep})
	},
}

func init() {
	turn := 0
	hotMessages["InTurn"] = func(dst []byte, peers int) []byte {
		turn++
		return hotMessages[[]string{"HorizonPing", "HorizonPong", "UltraPing"}[turn%3]](dst, peers)
	}
}

func readsOf(message string, n, peers int) [][]byte {
	reads := make([][]byte, n)
	for i := range reads {
		for range perRead {
			reads[i] = hotMessages[message](reads[i], peers)
		}
	}
	return reads
}

func benchmarkMessage(b *testing.B, message string, peers, distinctReads int) {
	e, links := offline(b, runtime.GOMAXPROCS(0), peers)
	reads := readsOf(message, distinctReads, peers)
	for i, lp := range e.loops { // buffers grow once
		for _, read := range reads {
			lp.receive(links[i], read)
		}
	}
	var loops atomic.Int32
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		i := loops.Add(1) - 1
		for n := 0; pb.Next(); n++ {
			e.loops[i].receive(links[i], reads[(n+int(i)*len(reads)/len(links))%len(reads)])
		}
	})
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/perRead, "ns/msg")
}

func BenchmarkHorizonPing(b *testing.B) { benchmarkMessage(b, "HorizonPing", 0, 4) }

func BenchmarkHorizonPong(b *testing.B) { benchmarkMessage(b, "HorizonPong", 0, 4) }

func BenchmarkUltraPing(b *testing.B) {
	for _, peers := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint("random/", peers), func(b *testing.B) { benchmarkMessage(b, "UltraPing", peers, 64) })
		b.Run(fmt.Sprint("only20/", peers), func(b *testing.B) { benchmarkMessage(b, "RareUltraPing", peers, 4) })
	}
}

func BenchmarkInTurn(b *testing.B) { benchmarkMessage(b, "InTurn", 1_000_000, 64) }

func BenchmarkUltraPong(b *testing.B) { benchmarkMessage(b, "UltraPong", 1_000_000, 2048) }

func BenchmarkPong(b *testing.B) { benchmarkMessage(b, "Pong", 1_000_000, 16384) }

func TestHotPathAllocatesNothing(t *testing.T) {
	e, links := offline(t, 1, 1000)
	for message := range hotMessages {
		read := readsOf(message, 1, 1000)[0]
		before := links[0].in.Messages
		allocs := testing.AllocsPerRun(20, func() {
			e.loops[0].receive(links[0], read[:100]) // which ends within a message
			e.loops[0].receive(links[0], read[100:])
		})
		if handled := links[0].in.Messages - before; allocs != 0 || handled != 21*perRead {
			t.Errorf("%s: %v allocations a read, and %d messages handled", message, allocs, handled)
		}
	}
	if drops := e.loops[0].drops; drops != [reasonCount]uint64{} {
		t.Errorf("messages were dropped: %v", drops)
	}
}
