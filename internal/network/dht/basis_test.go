package dht

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

func TestNodesThatAnswerUnderAnotherIDAreLeftOut(t *testing.T) {
	p := place(400, public4)
	p.claims = func(node topology.Node) nodeID {
		if node%5 == 4 {
			return makeID(p.id(node).point()*31, 1)
		}
		return p.id(node)
	}
	if got := runInMemory(t, crawl.Config{}, p.answer, p.addrs[0]).Size; got.Nodes != 320 || !got.Warns(size.FakeIDs) {
		t.Errorf("in full: got %+v", got)
	}
	checkNear(t, runInMemory(t, crawl.Config{Budget: 3000}, p.answer, p.addrs[0]).Size, 320)
}

func TestNodesThatSomeNameByAnOldIDCount(t *testing.T) {
	p := place(400, public4)
	p.names = func(teller, node topology.Node) nodeID {
		if teller%10 == 0 {
			return makeID(p.id(node).point()*31, 1)
		}
		return p.id(node)
	}
	if got := runInMemory(t, crawl.Config{}, p.answer, p.addrs[0]).Size; got.Nodes < 399 || got.Contacts <= 1200 {
		t.Errorf("got %+v", got)
	}
}

func TestNodesThatIgnoreTheTargetEarnNoBasis(t *testing.T) {
	for _, nodes := range []int{200, 20_000} {
		p := place(nodes, public4)
		p.reads = func(nodeID) nodeID { return nodeID{} }
		for _, cfg := range []crawl.Config{{}, {Budget: 3000}, {Precision: 0.05}} {
			got := runInMemory(t, cfg, p.answer, p.addrs[nodes/2], p.addrs[nodes-1]).Size
			if got.Basis != size.AtLeast || got.Nodes > nodes {
				t.Errorf("%d nodes, %+v: got %+v", nodes, cfg, got)
			}
		}
	}
}

func TestOnlyTheRouterAnswers(t *testing.T) {
	p := place(400, public4)
	router := func(to netip.AddrPort, packet []byte) [][]byte {
		if to != p.addrs[0] {
			return nil
		}
		return p.answer(to, packet)
	}
	for _, cfg := range []crawl.Config{{}, {Budget: 100}, {Budget: 3000}, {Precision: 0.05}} {
		if got := runInMemory(t, cfg, router, p.addrs[0]).Size; got.Nodes != 1 || got.Basis != size.AtLeast || !got.Warns(size.SeedsOnly) {
			t.Errorf("%+v: got %+v", cfg, got)
		}
	}
}

func TestSourceThatLibtorrentIgnores(t *testing.T) {
	testutil.SkipUnderRace(t)
	const cloud, home = "\x22\x01\x02\x03\x1a\xe1", "\xc0\x00\x02\x01\x1a\xe1" // 34.1.2.3 and 192.0.2.1
	p := place(2000, public4)
	for name, c := range map[string]struct{ most, few string }{"filtered": {cloud, home}, "a few lie": {home, cloud}} {
		telling := func(to netip.AddrPort, packet []byte) [][]byte {
			ip := c.most
			if p.index[to]%50 == 49 {
				ip = c.few
			}
			return [][]byte{bytes.Replace(p.answer(to, packet)[0], []byte("d"), []byte("d2:ip6:"+ip), 1)}
		}
		for _, cfg := range []crawl.Config{{}, {Budget: 2000}} {
			got := runInMemory(t, cfg, telling, p.addrs[0]).Size
			namesClient := slices.ContainsFunc(got.Warnings, func(w size.Warning) bool {
				return w.Code == "filtered_source" && strings.Contains(w.Text, "libtorrent")
			})
			if want := c.most == cloud; namesClient != want || (got.Basis == size.AtLeast) != want {
				t.Errorf("%s, budget %d: got %+v", name, cfg.Budget, got)
			}
		}
	}
}
