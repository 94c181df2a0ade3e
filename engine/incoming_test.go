package engine

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

func (n *testNode) awaitPending(want int) {
	n.t.Helper()
	testutil.Eventually(n.t, fmt.Sprint(want, " pending handshakes"), func() bool {
		load := 0
		for _, lp := range n.loops {
			load += int(lp.load.Load())
		}
		n.pending.mu.Lock()
		defer n.pending.mu.Unlock()
		return n.pending.conns.Len() == want && n.pending.closing.Load() == 0 && load == want
	})
}

func TestAHandshakeMayComeInAnyPieces(t *testing.T) {
	n := startNode(t)
	stream := slices.Concat(step(connectLine, hasVendor), step(okLine), encode(pong("198.51.100.1:6346", 1, 1)))
	for _, size := range []int{1, 7, len(stream)} {
		p := n.connectAs("")
		for piece := range slices.Chunk(stream, size) {
			p.write(piece)
			runtime.Gosched()
		}
		p.readStep()
		same(t, "status", p.line, okLine)
		n.checkWell(p.begin(false))
		same(t, "cached", n.cached(), map[string]uint8{"198.51.100.1:6346": 2})
	}
}

func TestPendingHandshakesLeaveNothingBehind(t *testing.T) {
	n := startNode(t)
	var peers []*fakePeer
	before := runtime.NumGoroutine()
	for range 100 {
		peers = append(peers, n.connectAs(""), n.knock(""))
	}
	n.awaitPending(200)
	if grown := runtime.NumGoroutine() - before; runtime.GOOS != "windows" && grown > 20 {
		t.Errorf("they cost %d goroutines", grown)
	}
	for _, p := range peers[:50] {
		p.reset()
	}
	n.awaitDrops("bad_handshake", 50)
	n.advance(10 * time.Second)
	n.awaitDrops("handshake_timeout", 150)
	n.awaitPending(0)
	n.awaitLinks(0)
	same(t, "bad handshakes", n.figures().Drops["bad_handshake"], 50)
}

func TestACrawlerIsClosedWithOrWithoutItsAcknowledgement(t *testing.T) {
	n := startNode(t)
	polite, mute := n.knock("", "Crawler: 0.1"), n.knock("", "Crawler: 0.1")
	polite.write(step(okLine))
	polite.awaitEnd()
	mute.awaitEnd()
	n.awaitPending(0)
	for reason, count := range n.figures().Drops {
		same(t, reason, count, 0)
	}
}
