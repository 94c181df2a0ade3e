package engine

import (
	"bytes"
	"compress/zlib"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/horizond/horizond/counters"
)

func randomBytes(seed, size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(b)
	return b
}

func liveHeap() int {
	runtime.GC()
	runtime.GC() // for what sync.Pools held
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

func checkHeap(t *testing.T, before, allowed int) {
	t.Helper()
	if grown := liveHeap() - before; grown > allowed {
		t.Errorf("the heap grew by %d bytes, more than %d", grown, allowed)
	}
}

func TestPayloadLimit(t *testing.T) {
	n := startNode(t, trustNone)
	honest := n.link("")
	largest := horizonPing(1)
	largest.payload = append(largest.payload, make([]byte, 64<<10-9)...)
	closed := 0
	for _, encoding := range []string{"X-Plain: yes", sendsDeflate} {
		for _, length := range []uint32{64<<10 + 1, 1 << 31, 1<<32 - 1} {
			for _, kind := range []string{"31", "80"} {
				p := n.link("", encoding, readsDeflate)
				same(t, "the largest message", p.ask(largest).name(), "BEAR/6")
				header, _ := hex.DecodeString("00112233445566778899aabbccddeeff" + kind + "0100" + u32(length))
				must(t, p.push(header))
				same(t, "Bye", p.awaitEnd(), 400)
				closed++
				n.awaitLinks(1)
			}
		}
	}
	n.awaitDrops("payload_too_large", closed)
	n.checkWell(honest)
}

func TestRandomBytesAfterTheHandshake(t *testing.T) {
	n := startNode(t)
	honest := n.link("")
	for seed := range 20 {
		p := n.link("")
		p.write(randomBytes(seed, 4000))
		same(t, "Bye", p.awaitEnd(), 400)

		p = n.knock("", sendsDeflate)
		p.write(append(step(okLine), randomBytes(seed, 4000)...))
		same(t, "Bye on a compressed link", p.awaitEnd(), 501)
	}
	n.awaitDrops("payload_too_large", 20)
	n.awaitDrops("bad_deflate", 20)
	n.checkWell(honest)
}

func TestRequestRate(t *testing.T) {
	n := startNode(t, trustNone)
	honest, p := n.link(""), n.link("")
	flood := slices.Repeat([]message{ping(1), horizonPing(1), ultraPing(1, 0, 0, 0)}, 100)
	dropped := 0
	for _, c := range []struct {
		wait     time.Duration
		answered int
	}{{time.Minute, 100}, {time.Second, 20}, {250 * time.Millisecond, 5}} {
		n.advance(c.wait)
		p.send(flood...)
		dropped += len(flood) - c.answered
		n.awaitDrops("request_rate", dropped)
		n.advance(50 * time.Millisecond) // pays for the marker
		same(t, "answers", len(p.exchange()), c.answered)
	}
	n.checkWell(honest)
}

func TestTrustedLinksHaveNoRequestRate(t *testing.T) {
	same(t, "answers", len(startNode(t).link("").exchange(repeat(horizonPing(1), 1000)...)), 1000)
}

func TestSilence(t *testing.T) {
	n := startNode(t)
	honest, silent, dripping := n.link(""), n.link(""), n.link("")
	n.figures()
	for i := range 6 {
		dripping.write([]byte{byte(i)})
		honest.exchange()
		n.advance(time.Minute)
	}
	same(t, "links at the limit", n.figures().Links.Total, 3)
	n.advance(time.Second)
	n.awaitDrops("silence", 2)
	same(t, "Byes", []int{silent.awaitEnd(), dripping.awaitEnd()}, []int{405, 405})
	honest.exchange()
	n.checkWell(honest)
}

func TestAPeerThatNeverReads(t *testing.T) {
	n := startNode(t)
	honest := n.link("")
	honest.exchange(invented(20, 255)...)
	requests := encode(repeat(ultraPing(255, 0, 0, 0), 50)...)

	// The untrusted one can ask for little at a time, and so needs time to pass.
	for i, from := range []string{"", "203.0.113.1"} {
		p := n.link(from)
		for p.push(requests) == nil && n.advance(time.Duration(i) * time.Second / 10).Drops["unsent_replies"] == uint64(i) {
			for _, l := range n.Links(0, 2) {
				if l.Unsent > 1<<20 {
					t.Fatalf("%d bytes wait for one link", l.Unsent)
				}
			}
		}
		n.awaitDrops("unsent_replies", i+1)
		n.awaitLinks(1)
	}
	honest.exchange()
	n.checkWell(honest)
}

func TestAThousandPeersThatNeverRead(t *testing.T) {
	if testing.Short() {
		t.Skip("fills 256 MiB")
	}
	n := startNode(t)
	honest := n.link("")
	honest.exchange(invented(20, 255)...)
	before := liveHeap()
	var deaf []*fakePeer
	for i := range 1000 {
		p := n.link(fmt.Sprintf("21.0.%d.%d", i>>8, i&255))
		must(t, p.conn.SetReadBuffer(4<<10))
		deaf = append(deaf, p)
	}
	// Two bursts are 560 kB, so only the limit for all links can close one.
	requests := encode(repeat(ultraPing(255, 0, 0, 0), 100)...)
	for round := range 2 {
		n.advance(5 * time.Second)
		var senders sync.WaitGroup
		senders.Go(func() {
			for _, p := range deaf {
				_ = p.push(requests)
			}
		})
		same(t, "an answer meanwhile", honest.ask(horizonPing(1)).name(), "BEAR/6")
		senders.Wait()
		n.await("the requests to be read", func(*Snapshot) bool {
			return !slices.ContainsFunc(n.Links(0, 2000), func(l Link) bool { return !l.Trusted && l.In.Messages <= uint64(100*(round+1)) })
		})
	}
	unsent := 0
	for _, l := range n.Links(0, 2000) {
		unsent += l.Unsent
	}
	closed := n.figures().Drops["unsent_replies"]
	if unsent > 256<<20 || closed == 0 || closed == 1000 {
		t.Errorf("%d bytes wait, and %d links were closed", unsent, closed)
	}
	checkHeap(t, before, 2*256<<20) // gnet rounds its buffers up to powers of two
	n.checkWell(honest)
}

func TestDeflateBombOnALink(t *testing.T) {
	n := startNode(t, trustNone)
	honest := n.link("")
	// Valid messages, so that nothing but the ratio is wrong.
	bomb := deflated(bytes.Repeat(encode(message{kind: 0x80, payload: make([]byte, 64<<10)}), 128))
	p := n.knock("", sendsDeflate)
	p.write(step(okLine))
	_ = p.push(bomb)
	same(t, "Bye", p.awaitEnd(), 400)
	n.awaitDrops("deflate_ratio", 1)
	var inflated uint64
	for _, loop := range n.figures().Loops {
		inflated += loop.In["other"].Bytes
	}
	if inflated > 2<<20 {
		t.Errorf("%d bytes were inflated of a bomb of %d", inflated, len(bomb))
	}
	n.checkWell(honest)
}

func TestDeflateBombInGGEP(t *testing.T) {
	n := startNode(t, trustNone)
	honest := n.link("")
	withVendor := func(data []byte) message {
		var packed bytes.Buffer
		w := zlib.NewWriter(&packed)
		_, _ = w.Write(data)
		_ = w.Close()
		size := packed.Len()
		return pong("198.51.100.1:6346", 1, 1, "c3 a2 5643", u8(0x80|size>>12), u8(0x80|size>>6&63), u8(0x40|size&63), hex.EncodeToString(packed.Bytes()))
	}
	p := n.link("")
	n.advance(time.Second)
	p.send(repeat(withVendor(make([]byte, 8<<20)), 300)...)
	n.awaitDrops("request_rate", 200) // those were not inflated at all
	n.awaitDrops("malformed", 100)
	same(t, "cached", n.cached(), map[string]uint8{})

	honest.exchange(withVendor([]byte("BEAR\x52")))
	same(t, "a small one is read", n.figures().Direct.BearShare, 1)
	n.checkWell(honest)
}

func TestAReportOfFourBillion(t *testing.T) {
	n := startNode(t, trustNone)
	honest, liar := n.link(""), n.link("")
	honest.exchange(horizonPong(1, horizonRow{5, 0, 0}))
	liar.exchange(horizonPong(2, horizonRow{50_000_000, 0, 0}, horizonRow{50_000_000, 0, 0}))
	same(t, "at the limit", n.figures().Horizon.Sharing, 100_000_005)

	for _, rows := range [][]horizonRow{{{1, 50_000_000, 0}, {1, 50_000_001, 0}}, {{4e9, 4e9, 4e9}, {4e9, 4e9, 4e9}}} {
		liar.exchange(horizonPong(2, rows...))
		s := n.figures()
		same(t, "figures", []counters.Counts{s.Reported, s.AtLeast, s.Horizon}, slices.Repeat([]counters.Counts{{Sharing: 5}}, 3))
	}
	shown := n.Links(0, 2)[1]
	same(t, "shown", shown.Report, &counters.Counts{Sharing: 8e9, BearShare: 8e9, Authenticated: 8e9})
	same(t, "as ignored", shown.ReportIgnored, true)
	n.awaitDrops("report_too_large", 2)
	n.checkWell(honest)
}

func TestAFloodOfInventedPeers(t *testing.T) {
	n := startNode(t, trustNone)
	honest, liar := n.link(""), n.link("127.0.0.2")
	liar.exchange(invented(20, 100_500)...)
	honest.exchange(invented(21, 10)...)
	s := n.figures()
	same(t, "nodes", nodesByHop(s), []uint64{2, 100_010})
	same(t, "refused", s.Drops["peers_per_link"], 500)
	same(t, "saturated", s.Saturated, true)
	n.checkWell(honest)

	for range 2 {
		n.advance(185 * time.Second)
		honest.exchange()
		liar.exchange()
	}
	liar.exchange(invented(22, 7)...)
	same(t, "once they have expired", n.nodesByHop(), []uint64{2, 7})
	same(t, "saturated then", n.figures().Saturated, false)
}

func TestAFloodNeverPushesOutOtherLinksPeers(t *testing.T) {
	n := startNode(t, trustNone, func(c *Config) { c.MaxPeers = 1000 })
	honest, liar := n.link(""), n.link("")
	honest.exchange(invented(21, 600)...)
	want := n.cached()
	n.advance(time.Minute)
	liar.exchange(invented(21, 300)...) // naming them first does not make them its own
	liar.exchange(invented(20, 20_000)...)

	got := n.cached()
	for addr, hop := range want {
		same(t, addr, got[addr], hop)
	}
	s := n.figures()
	same(t, "size", s.Pool.Peers, 1000)
	same(t, "saturated", s.Saturated, true)
	same(t, "refused", s.Drops["max_peers"], 20_000-398)
	n.checkWell(honest)
}
