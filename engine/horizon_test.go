package engine

import (
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/testutil"
)

func reportedSharing(s *Snapshot) (byHop []uint64) {
	for _, h := range s.Hops {
		byHop = append(byHop, h.Reported.Sharing)
	}
	return byHop
}

func TestHorizonPongHoldsDirectCountsOnly(t *testing.T) {
	n := startNode(t)
	p := n.link("", "User-Agent: BearShare 5.2.5")
	p.exchange(
		pong("198.51.100.1:6346", 1, 3),
		pong("198.51.100.2:6346", 1, 0),
		pong("198.51.100.3:6346", 2, 1, "c3 82 5643 45", ascii("BEAR"), "52"),
		ultraPong(ultraItem{"198.51.100.4:6346", 2, 4}, ultraItem{"198.51.100.5:6346", 2, 1 | 2}),
		horizonPong(3, horizonRow{1000, 1000, 1000}, horizonRow{1000, 1000, 1000}, horizonRow{1000, 1000, 1000}),
	)
	same(t, "reported", n.figures().Reported.Sharing, 3000)
	same(t, "reply", p.ask(horizonPing(5)).String(), newMessage(0x31, 1, 0, `42454152 0600 0100 05
		00000000 00000000 00000000
		00000000 01000000 00000000
		01000000 00000000 00000000
		01000000 02000000 00000000
		00000000 00000000 00000000`).String())

	for ttl, rows := range map[int]int{0: 0, 1: 1, 16: 16, 17: 16, 255: 16} {
		body := p.ask(horizonPing(ttl)).payload[8:]
		same(t, "rows and length", []int{int(body[0]), len(body)}, []int{rows, 1 + 12*rows})
	}
}

func TestReportsAreReplacedSummedAndWithdrawn(t *testing.T) {
	n := startNode(t, func(c *Config) { c.TTL = 3 })
	a, b := n.link(""), n.link("")
	a.exchange(horizonPong(2, horizonRow{1, 1, 0}, horizonRow{20, 2, 0}))
	same(t, "ttl rows", reportedSharing(n.figures()), []uint64{1, 20, 0})
	a.exchange(horizonPong(2, horizonRow{1, 0, 0}, horizonRow{30, 0, 0}, horizonRow{400, 0, 7}))
	same(t, "ttl+1 rows", reportedSharing(n.figures()), []uint64{1, 30, 400})
	b.exchange(horizonPong(4, horizonRow{1, 9, 0}, horizonRow{5, 0, 0}, horizonRow{6, 0, 1}, horizonRow{99999, 0, 0}))

	s := n.figures()
	same(t, "rows beyond the TTL", reportedSharing(s), []uint64{2, 35, 406})
	same(t, "horizon", s.Horizon, counters.Counts{Sharing: 443, BearShare: 9, Authenticated: 8})
	same(t, "at least", s.AtLeast, counters.Counts{Sharing: 431, BearShare: 9, Authenticated: 7})

	a.reset()
	n.awaitLinks(1)
	same(t, "after a close", reportedSharing(n.figures()), []uint64{1, 5, 6})

	same(t, "just before expiry", n.advance(359*time.Second).Reported.Sharing, 12)
	b.exchange()
	s = n.advance(2 * time.Second)
	same(t, "after expiry", s.Reported, counters.Counts{})
	same(t, "links", s.Links.Total, 1)
}

func TestVendorMessagesThatAreDropped(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	same(t, "0x32", p.ask(newMessage(0x32, 1, 0, "42454152 0500 0100 01")).name(), "BEAR/6")
	for reason, messages := range map[string][]message{
		"malformed": {
			newMessage(0x31, 2, 0, "42454152 0500 0100 01"),
			newMessage(0x31, 0, 0, "42454152 0500 0100 01"),
			newMessage(0x31, 1, 1, "42454152 0500 0100 01"),
			newMessage(0x31, 1, 0, "42454152 0500 01"),
			newMessage(0x31, 1, 0, "00000000 0000 0000 0100"),
			newMessage(0x31, 1, 0, "47544b47 0700 0100 ca18"),
			bear(4), bear(5), bear(7, "ca"), bear(7, "0000"),
			horizonPong(2, horizonRow{1, 1, 1}),
			bear(8, "02 c6336401 ca18 01 08000000"),
			bear(9, "14 00 00000000 000000"),
			newMessage(0x01, 1, 1, "ca18 c6336401 01000000 010000"),
		},
		"unknown_vendor_message": {
			newMessage(0x31, 1, 0, "42454152 0500 0200 01"),
			newMessage(0x31, 1, 0, "42454152 0500 0000 01"),
			newMessage(0x31, 1, 0, ascii("bear"), "0500 0100 01"),
			newMessage(0x31, 1, 0, "00000000 0a00 0000 0000"),
			bear(21, "01"), bear(0x105, "01"),
		},
	} {
		same(t, "replies", names(p.exchange(messages...)), "")
		same(t, reason, n.figures().Drops[reason], uint64(len(messages)))
	}
	same(t, "nodes", n.nodesByHop(), []uint64{1})
	same(t, "reported", n.figures().Reported, counters.Counts{})
	same(t, "dials", len(n.dials()), 0)
}

// startReal runs an engine with nothing replaced.
func startReal(t *testing.T, edit func(*Config)) *Engine {
	t.Helper()
	cfg := loopbackConfig()
	edit(&cfg)
	e, err := Start(cfg)
	must(t, err)
	t.Cleanup(e.Close)
	return e
}

func TestThreeServersInALine(t *testing.T) {
	var line []*Engine
	for i := range 3 {
		line = append(line, startReal(t, func(c *Config) {
			c.PingEvery = 40 * time.Millisecond
			if i > 0 {
				c.Peers = []string{line[i-1].Addr().String()}
			}
		}))
	}
	for i, want := range [][]uint64{{1, 1}, {2}, {1, 1}} {
		testutil.Eventually(t, "the servers to see each other", func() bool { return slices.Equal(nodesByHop(line[i].Snapshot()), want) })
		for addr, hop := range line[i].Addrs() {
			j := slices.IndexFunc(line, func(e *Engine) bool { return e.Addr() == addr })
			same(t, "hop", int(hop), max(i-j, j-i))
		}
	}

	// One node that shares joins the first server, and reports a thousand more.
	sharer := dialFake(t, line[0].Addr()).shakeHands(hasVendor, "Listen-IP: 127.0.0.1:1")
	sharer.exchange(pong("127.0.0.1:1", 0, 9), horizonPong(2, horizonRow{}, horizonRow{1000, 0, 0}))
	for i, e := range line {
		testutil.Eventually(t, "the sharer to be seen", func() bool { return e.Snapshot().Hops[i].Direct.Sharing == 1 })
	}
	testutil.Eventually(t, "the reports to go round", func() bool {
		return line[0].Snapshot().Reported.Sharing == 1001 && line[1].Snapshot().Reported.Sharing == 2 && line[2].Snapshot().Reported.Sharing == 1
	})
	for i, e := range line {
		rows := make([]horizonRow, 16)
		rows[i+1] = horizonRow{1, 0, 0}
		replies := dialFake(t, e.Addr()).shakeHands(hasVendor).exchange(horizonPing(16))
		replies = slices.DeleteFunc(replies, func(m message) bool { return m.name() != "BEAR/6" })
		same(t, "Horizon Pong", texts(replies...), texts(horizonPong(16, rows...)))
	}
}
