package engine

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/jonboulle/clockwork"
	"go.uber.org/goleak"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// descriptors returns 0 where the system does not list them.
func descriptors() int {
	entries, _ := os.ReadDir("/dev/fd")
	return len(entries)
}

func TestCleanShutdown(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent()) // such as those of gnet's worker pool
	n := startNode(t, func(c *Config) { c.Chat, c.Peers = true, []string{"203.0.113.9:6346"} })
	answers, hangs := n.listenAs(""), n.listenAs("")
	n.Seed(answers.addr, hangs.addr)
	n.keepLinks()
	links := []*fakePeer{answers.link(), n.link(""), n.link("", isLeaf), n.link("", readsDeflate, sendsDeflate)}
	unfinished := []*fakePeer{hangs.accept(), n.connectAs(""), n.knock("")}

	n.Close()
	for _, p := range links {
		same(t, "Bye", p.awaitEnd(), 200)
	}
	for _, p := range unfinished {
		p.awaitClose()
	}
	same(t, "links", n.Links(0, 10), []Link{})
	startReal(t, func(c *Config) { c.Listen = n.Addr().String() }).Close()
}

func TestAllIsBackToZeroAfterThousandsOfResets(t *testing.T) {
	n := startNode(t, func(c *Config) { c.Chat = true })
	news := encode(
		supported(), horizonPong(1, horizonRow{3, 2, 1}), hsep(hsepTriple{1, 2, 3}),
		pong("198.51.100.1:6346", 1, 1), ultraPong(ultraItem{"198.51.100.2:6346", 2, 15}),
		bear(10, "0100 00000000 00000000 08000000 05000000 00000000  c3 82 434e 43 616461  c3 82 5355 40"),
		ultraPing(255, 0, 0, 0),
	)
	churn := func(t *testing.T, count int) {
		defer func(parent testing.TB) { n.t = parent }(n.t)
		n.t = t // which frees the fake peers when it ends
		for i := range count {
			stream, encoding := news, "X-Plain: yes"
			if i%20 == 0 {
				stream, encoding = deflated(news), sendsDeflate
			}
			p := n.connectAs(fmt.Sprintf("21.0.%d.%d", i>>8, i&255))
			p.write(step(connectLine, hasVendor, hasHSEP, encoding, fmt.Sprint("User-Agent: BearShare ", i), "Listen-IP: 1.1.1.1:1", "Remote-IP: 198.51.100.7"))
			p.readStep()
			if i%10 != 1 {
				p.write(slices.Concat(step(okLine), stream[:len(stream)-1-i%len(stream)]))
			}
			if i%10 > 2 {
				_, err := io.CopyN(io.Discard, p.raw, 23) // the link has opened
				must(t, err)
			}
			p.reset()
		}
		n.awaitLinks(0)
		n.mu.Lock()
		defer n.mu.Unlock()
		n.masks = map[netip.AddrPort]netip.AddrPort{}
	}
	t.Run("to make what is made once", func(t *testing.T) { churn(t, 100) })
	goroutines, files, heap := goleak.IgnoreCurrent(), descriptors(), liveHeap()
	t.Run("thousands", func(t *testing.T) { churn(t, 3000) })
	if n.figures().Pool.Peers == 0 {
		t.Fatal("the links left nothing behind to expire")
	}

	s := n.advance(365 * time.Second)
	same(t, "figures", s.Snapshot, counters.New(1, 7).Snapshot(new(counters.DirectByHop)))
	same(t, "cache", s.Pool, pool.Size{})
	same(t, "links", s.Links, LinkCounts{})
	same(t, "others", len(s.HSEP)+len(s.Agents)+s.Chat.Counts["users"], 0)
	same(t, "bookkeeping", len(n.slots.hosts)+len(n.slots.sample)+len(n.self.links)+len(n.self.votes), 0)
	for _, lp := range n.loops {
		lp.do(func() { same(t, "a loop's load", int(lp.load.Load())+lp.unsent, 0) })
	}
	goleak.VerifyNone(t, goroutines)
	testutil.Eventually(t, "the descriptors to close", func() bool { return descriptors() <= files })
	checkHeap(t, heap, 3000*100)
	n.checkWell(n.link(""))
}

func TestAPanicClosesOnlyItsLink(t *testing.T) {
	n := startNode(t, func(c *Config) { c.Loops = 1 })
	honest := n.link("")
	n.loops[0].do(func() {
		n.handlers[kindHopsFlow] = func(*loop, *link, wire.Frame, []byte) reason { panic("on purpose") }
	})
	for _, encoding := range slices.Repeat([]string{"X-Plain: yes", sendsDeflate}, 5) {
		p := n.link("", encoding)
		// A report and an Ultra Ping wait when the handler panics.
		p.send(horizonPong(1, horizonRow{9, 9, 9}), ultraPing(1, 0, 0, 0), bear(4, "00"))
		same(t, "Bye", p.awaitEnd(), 500)
	}
	n.awaitDrops("panic", 10)
	honest.exchange(pong("198.51.100.1:6346", 1, 1))
	same(t, "horizon", n.figures().Horizon, counters.Counts{Sharing: 1})
	same(t, "logged, with its stack", []int{n.logs.count("on purpose"), min(n.logs.count("faults_test.go"), 1)}, []int{1, 1})
	n.checkWell(honest)
}

// jumpingClock is the real clock with its wall reading moved, as when someone
// sets the date. The monotonic reading stays.
type jumpingClock struct {
	clockwork.Clock
	seconds atomic.Int64
}

func (c *jumpingClock) Now() time.Time {
	now := c.Clock.Now()
	// Package time has no way to part the two readings. Its first word holds
	// the wall clock's seconds from bit 30 on.
	*(*int64)(unsafe.Pointer(&now)) += c.seconds.Load() << 30
	return now
}

func (c *jumpingClock) Since(t time.Time) time.Duration { return c.Now().Sub(t) }

func TestTheWallClockMayJump(t *testing.T) {
	clock, w := &jumpingClock{Clock: clockwork.NewRealClock()}, realEnvironment()
	w.clock = clock
	cfg := loopbackConfig()
	cfg.PingEvery = 40 * time.Millisecond
	e, err := start(cfg, w)
	must(t, err)
	defer e.Close()
	p := dialFake(t, e.Addr()).shakeHands(hasVendor)
	p.exchange(pong("198.51.100.1:6346", 1, 1), horizonPong(1, horizonRow{5, 0, 0}))

	const year = 365 * 24 * 3600
	for _, jump := range []int64{year, -year, 0} {
		clock.seconds.Store(jump)
		testutil.Eventually(t, "a snapshot with the new date", func() bool {
			off := e.Snapshot().Time.Unix() - time.Now().Unix() - jump
			return -3600 < off && off < 3600
		})
		p.exchange()
		for range 6 { // the rounds go on
			_, err := p.next()
			must(t, err)
		}
		s := e.Snapshot()
		same(t, "nodes", nodesByHop(s), []uint64{1, 1})
		same(t, "reported", s.Reported.Sharing, 5)
	}
}

func TestALongPauseClosesNoLinkThatStillTalks(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	p.exchange(pong("198.51.100.1:6346", 1, 1), horizonPong(1, horizonRow{5, 0, 0}))
	n.figures()
	s := n.advance(2 * time.Hour)
	same(t, "what has expired is gone", s.Horizon, counters.Counts{})
	same(t, "one round, not all that were missed", names(p.exchange()), "ping BEAR/5")
	same(t, "links", n.advance(time.Second).Links.Total, 1)
}
