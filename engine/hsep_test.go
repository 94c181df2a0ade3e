package engine

import (
	"math"
	"testing"
	"time"
)

func TestHSEPInBothDirections(t *testing.T) {
	n := startNode(t, func(c *Config) { c.TTL, c.PingEvery, c.ExpireAfter = 3, time.Hour, 2*time.Hour })
	a, leaf, without := n.link("", hasHSEP), n.link("", hasHSEP, isLeaf), n.link("")
	same(t, "before any", n.figures().HSEP, []HSEPRow{})
	same(t, "first", texts(a.exchange()...), texts(newMessage(0xcd, 1, 0, "0100000000000000 0000000000000000 0000000000000000")))
	leaf.exchange(hsep(hsepTriple{1, 5, 50}))
	a.exchange(hsep(hsepTriple{1, 10, 100}, hsepTriple{8, 200, 3000}))

	s := n.figures()
	same(t, "rows", s.HSEP, []HSEPRow{{1, 2, 15, 150}, {2, 9, 205, 3050}, {3, 9, 205, 3050}})
	same(t, "other figures", s.Horizon.Sharing+s.Direct.Nodes, 3)

	n.advance(29 * time.Second)
	same(t, "too early", names(a.exchange()), "")
	n.advance(time.Second)
	same(t, "less its own share", texts(a.exchange()...), texts(hsep(hsepTriple{1, 0, 0}, hsepTriple{2, 5, 50})))
	same(t, "to the leaf", texts(leaf.exchange()...), texts(hsep(hsepTriple{1, 0, 0}, hsepTriple{2, 10, 100}, hsepTriple{9, 200, 3000})))
	n.advance(30 * time.Second)
	same(t, "with no change", names(a.exchange()), "")
	same(t, "to a link that did not announce it", names(without.exchange()), "")

	leaf.reset()
	n.awaitLinks(2)
	same(t, "after a close", n.advance(30 * time.Second).HSEP[0], HSEPRow{1, 1, 10, 100})
	same(t, "told", texts(a.exchange()...), texts(hsep(hsepTriple{1, 0, 0})))
}

func TestInvalidHSEPChangesNothing(t *testing.T) {
	n := startNode(t)
	p := n.link("", hasHSEP)
	p.exchange(hsep(hsepTriple{1, 2, 3}))
	want := n.figures().HSEP
	p.exchange(
		hsep(),
		newMessage(0xcd, 1, 0, u64(1), u64(9), u64(9), "00"),
		hsep(hsepTriple{2, 9, 9}),
		hsep(hsepTriple{1, 9, 9}, hsepTriple{0, 9, 9}),
		hsep(hsepTriple{1, 9, 9}, hsepTriple{2, 8, 9}),
		hsep(hsepTriple{1, 9, 9}, hsepTriple{2, 9, 8}),
		newMessage(0xcd, 1, 1, u64(1), u64(9), u64(9)),
	)
	n.link("", hasHSEP, isLeaf).exchange(hsep(hsepTriple{1, 9, 9}, hsepTriple{2, 9, 9}))
	n.link("").exchange(hsep(hsepTriple{1, 9, 9}))
	s := n.figures()
	same(t, "rows", s.HSEP, want)
	same(t, "malformed", s.Drops["malformed"], 8)
	same(t, "unannounced", s.Drops["unannounced"], 1)
}

func TestHSEPLiarsCannotOverflowTheSum(t *testing.T) {
	n := startNode(t)
	n.link("", hasHSEP).exchange(hsep(hsepTriple{1, 0, 0}, hsepTriple{4_000_000_000, 0, 0}))
	same(t, "rows", n.figures().HSEP, []HSEPRow{{1, 1, 0, 0}})
	n.awaitDrops("report_too_large", 1)
	for range 2 {
		n.link("", hasHSEP).exchange(hsep(hsepTriple{1, 1, 1}, hsepTriple{2, math.MaxInt64 + 1, math.MaxInt64 + 1}))
	}
	if rows := n.figures().HSEP; rows[1].Files <= rows[0].Files || rows[1].KiB <= rows[0].KiB {
		t.Errorf("the sum has wrapped: %v", rows)
	}
}

func TestOnlyTheHSEPRowsPastTheLimitAreLeftOut(t *testing.T) {
	n := startNode(t)
	const kib = 1 << 40 // real libraries pass 100 million KiB at once
	n.link("", hasHSEP).exchange(hsep(hsepTriple{1, 1, kib}, hsepTriple{90, 2, kib}, hsepTriple{100_000_000, 3, kib}, hsepTriple{100_000_001, 4, kib}))
	s := n.figures()
	same(t, "alone", s.HSEP, []HSEPRow{{1, 1, 1, kib}, {2, 90, 2, kib}, {3, 100_000_000, 3, kib}})
	same(t, "partial from", s.HSEPPartialFrom, 0)

	n.link("", hasHSEP) // with no table yet
	n.link("", hasHSEP).exchange(hsep(hsepTriple{1, 0, 0}, hsepTriple{5, 0, 0}))
	s = n.figures()
	same(t, "beside a whole table", s.HSEP[2:5], []HSEPRow{{3, 100_000_005, 3, kib}, {4, 100_000_005, 3, kib}, {5, 100_000_005, 3, kib}})
	same(t, "partial from", s.HSEPPartialFrom, 4)
}
