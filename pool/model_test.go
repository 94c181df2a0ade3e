package pool

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

const lifetime = lifetimeTicks * time.Second

// model is the pool as its documentation tells it: every sighting is kept.
type model struct {
	now   time.Duration
	peers map[netip.AddrPort]*modelPeer
}

type modelPeer struct {
	seenAt map[uint8]time.Duration // by hop
	linked bool
	traits Traits
}

func (p *modelPeer) hop() uint8 {
	if p.linked {
		return 1
	}
	return slices.Min(slices.Collect(maps.Keys(p.seenAt)))
}

func (m *model) peer(addr netip.AddrPort) *modelPeer {
	if m.peers[addr] == nil {
		m.peers[addr] = &modelPeer{seenAt: map[uint8]time.Duration{}}
	}
	return m.peers[addr]
}

func (m *model) add(from scope.Scope, s Sighting) {
	if reach := scope.OfPeer(s.Addr); reach == scope.None || reach < from || s.Hops >= 15 {
		return
	}
	p := m.peer(s.Addr)
	p.traits = p.traits&^s.Known | s.Traits&s.Known
	if !p.linked || s.Hops > 0 {
		p.seenAt[s.Hops+1] = m.now
	}
}

func (m *model) expire() {
	for addr, p := range m.peers {
		maps.DeleteFunc(p.seenAt, func(_ uint8, at time.Duration) bool { return m.now-at > lifetime })
		if len(p.seenAt) == 0 && !p.linked {
			delete(m.peers, addr)
		}
	}
}

func (m *model) direct() (d counters.DirectByHop) {
	for _, p := range m.peers {
		row := &d[p.hop()]
		row.Nodes++
		row.Sharing += uint64(p.traits >> 8 & 1)
		row.BearShare += uint64(p.traits >> 2 & 1)
		row.Authenticated += uint64(p.traits >> 9 & 1)
	}
	return d
}

func (m *model) matches(asker scope.Scope, q wire.UltraPing) map[wire.UltraItem]bool {
	all := map[wire.UltraItem]bool{}
	for addr, p := range m.peers {
		flags := wire.Flags(p.traits & 0xff)
		if addr.Addr().Is4() && scope.Of(addr.Addr()) >= asker &&
			p.hop() >= q.MinHops && (q.Any == 0 || flags&q.Any != 0) && flags&q.All == q.All {
			all[wire.UltraItem{Addr: addr, Hops: p.hop(), Flags: flags}] = true
		}
	}
	return all
}

// trial drives a pool and a model alike.
type trial struct {
	*testing.T
	*rand.Rand
	model
	pool       *Pool
	h          *Handle
	sources    map[scope.Scope]*Source
	population int
}

func (t *trial) addr() netip.AddrPort {
	n := t.IntN(t.population)
	if n%11 == 0 {
		return netip.AddrPortFrom(netip.AddrFrom16([16]byte{0x20, 0x01, 14: byte(n >> 8), 15: byte(n)}), 6346)
	}
	first := []byte{127, 10, 8, 8, 9, 224, 0}[n%7]
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{first, 1, byte(n >> 8), byte(n)}), uint16(n%50))
}

// flags are mostly the usual four, so that buckets grow large.
func (t *trial) flags() wire.Flags {
	return wire.Flags(t.Uint32()) & []wire.Flags{0, 1, 1, 15, 15, 0xff, 0xffff}[t.IntN(7)]
}

func (t *trial) hops() uint8 { return uint8(t.IntN([]int{2, 2, 7, 17}[t.IntN(4)])) }

func (t *trial) step() {
	from := scope.Scope(1 + t.IntN(3))
	switch roll := t.IntN(100); {
	case roll < 45:
		var pong wire.UltraPong
		for range t.IntN(256) {
			if item := (wire.UltraItem{Addr: t.addr(), Hops: t.hops(), Flags: t.flags()}); item.Addr.Addr().Is4() {
				pong = wire.AppendUltraItem(pong, item)
				t.add(from, Sighting{item.Addr, item.Hops, Traits(item.Flags & 0xff), 0xff})
			}
		}
		t.h.AddUltraPong(t.sources[from], pong)
	case roll < 47: // a peer seen at more hops than its slot has stamps for
		addr := t.addr()
		for hops := range uint8(8 + t.IntN(8)) {
			s := Sighting{Addr: addr, Hops: hops}
			t.add(from, s)
			t.h.Add(t.sources[from], s)
			t.advance(t.IntN(3))
		}
	case roll < 65:
		s := Sighting{t.addr(), t.hops(), Traits(t.IntN(512)), Traits(t.IntN(512))}
		t.add(from, s)
		t.h.Add(t.sources[from], s)
	case roll < 75:
		t.toggleLink(t.addr())
	case roll < 80:
		t.advance(t.IntN([]int{10, 10, 120, 400}[t.IntN(4)]))
	case roll < 90:
		sparse := t.flags()
		t.checkQuery(from, wire.UltraPing{Max: uint8(t.IntN(256)), MinHops: t.hops(), Any: t.flags(), All: t.flags() & sparse})
	default:
		t.checkCensus()
	}
}

func (t *trial) advance(seconds int) {
	t.now += time.Duration(seconds) * time.Second
	t.expire()
	t.h.Flush()
	t.pool.Expire(t.now, nil)
}

func (t *trial) toggleLink(addr netip.AddrPort) {
	if scope.OfPeer(addr) == scope.None {
		return
	}
	p := t.peer(addr)
	p.linked = !p.linked
	if p.linked {
		p.traits |= Authenticated
		t.h.Link(t.sources[scope.Loopback], Neighbour{Addr: addr}, Authenticated, Authenticated)
		return
	}
	p.traits &^= Authenticated
	t.expire()
	t.h.Unlink(Neighbour{Addr: addr})
}

func (t *trial) checkCensus() {
	t.h.Flush()
	checkOwners(t.T, t.pool)
	if got, want := t.pool.Census().Direct, t.direct(); got != want {
		t.Fatalf("direct counts are\n%v, want\n%v", got, want)
	}
}

// ask sends one ping so many times at once.
func ask(h *Handle, src *Source, ping wire.UltraPing, times int) (pongs []wire.UltraPong) {
	out := h.AppendUltraPongs(nil, src, slices.Repeat([]Request{{Ping: ping}}, times))
	for range times {
		f, _ := wire.NextFrame(out)
		_, body, _ := wire.ParseVendor(f)
		pong, _ := wire.ParseUltraPong(body)
		pongs, out = append(pongs, pong), out[len(f):]
	}
	return pongs
}

// checkQuery asks just as often as it takes to be told of every match.
func (t *trial) checkQuery(asker scope.Scope, q wire.UltraPing) {
	want := t.matches(asker, q)
	unseen := maps.Clone(want)
	var pongs []wire.UltraPong
	for needed := (len(want) + int(q.Max)) / max(int(q.Max), 1); len(pongs) < needed; {
		pongs = append(pongs, ask(t.h, t.sources[asker], q, min(1+t.IntN(40), needed-len(pongs)))...)
	}
	for _, pong := range pongs {
		distinct := map[wire.UltraItem]bool{}
		for i := range pong.Len() {
			distinct[pong.Item(i)] = true
			if !want[pong.Item(i)] {
				t.Fatalf("%+v brought %+v", q, pong.Item(i))
			}
			delete(unseen, pong.Item(i))
		}
		if n := min(int(q.Max), len(want)); pong.Len() != n || len(distinct) != n {
			t.Fatalf("%+v brought %d peers, %d of them distinct; want %d", q, pong.Len(), len(distinct), n)
		}
	}
	if q.Max > 0 && len(unseen) > 0 {
		t.Fatalf("%+v never brought %d of %d matches", q, len(unseen), len(want))
	}
}

func (t *trial) checkPages() {
	t.h.Flush()
	listed := 0
	for page := t.pool.Page(netip.AddrPort{}, 97); len(page) > 0; page = t.pool.Page(page[len(page)-1].Addr, 97) {
		for _, got := range page {
			if p := t.peers[got.Addr]; p == nil || got.Hops != p.hop() || got.Flags != wire.Flags(p.traits&0xff) {
				t.Fatalf("listed %+v, want %+v", got, p)
			}
			listed++
		}
	}
	if all := maps.Collect(t.pool.Addrs()); listed != len(t.peers) || len(all) != listed {
		t.Fatalf("%d peers in pages and %d addresses, want %d", listed, len(all), len(t.peers))
	}
}

func TestPoolFollowsTheModel(t *testing.T) {
	for seed, population := range []int{5, 30, 30, 300, 300, 3000, 12_000} {
		p := New(1<<20, lifetime)
		p.wantedShards = 1
		tr := &trial{
			T: t, Rand: rand.New(rand.NewPCG(uint64(seed), 0)), population: population,
			peers: map[netip.AddrPort]*modelPeer{}, pool: p, h: p.NewHandle(),
			sources: map[scope.Scope]*Source{
				scope.Loopback: p.NewSource(netip.MustParseAddr("::1"), 0),
				scope.Private:  p.NewSource(netip.MustParseAddr("10.0.0.1"), 0),
				scope.Public:   p.NewSource(netip.MustParseAddr("192.0.2.1"), 0),
			},
		}
		for i := range 700 {
			tr.step()
			if i == 200 && seed%2 == 0 { // as when it has grown
				tr.h.Flush()
				only := p.lockShardOf(0)
				p.wantedShards = 4
				p.spread(only)
				only.unlock()
			}
			if i%100 == 99 {
				tr.checkPages()
			}
		}
		for addr, peer := range tr.peers {
			if peer.linked {
				tr.toggleLink(addr)
			}
		}
		tr.h.Flush()
		p.Expire(tr.now+lifetime+time.Second, nil)
		isLeft := func(sh *shard) bool {
			return len(sh.ipv6)+len(sh.moreStamps) != 0 || sh.buckets.usedRows != [planes]uint64{}
		}
		if c := p.Census(); c.Direct != (counters.DirectByHop{}) || p.peers.Load() != 0 || slices.ContainsFunc(*p.shards.Load(), isLeft) {
			t.Fatalf("something is left after all has expired: %+v", c)
		}
	}
}
