package shared

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// modelWorker acts once in each step of 100 ms, from step from until step until.
type modelWorker struct {
	window      int
	loses       func(step int) float64 // the share of live nodes that it fails to reach
	from, until int
	stuck       bool // it is heard from, but finishes no visit

	todo  []netip.AddrPort
	given uint64
}

func always(share float64) func(int) float64 { return func(int) float64 { return share } }

func sound() *modelWorker { return &modelWorker{window: 80, loses: always(0), until: 1e9} }

func changed(change func(*modelWorker)) *modelWorker {
	w := sound()
	change(w)
	return w
}

// model is a random tree of live nodes, among dead ones. Any node that is wrongly
// counted as dead hides those below it.
type model struct {
	state          *jobState
	random         *rand.Rand
	peers          map[netip.AddrPort][]netip.AddrPort // of the live nodes
	size           int
	steps, repeats int
}

func newModel(seed uint64, size int, dead float64) *model {
	m := &model{state: loopbackState(), random: rand.New(rand.NewPCG(seed, 0)), size: size}
	m.state.spec.Lease = 4 * time.Second
	m.peers = map[netip.AddrPort][]netip.AddrPort{nodeAddr(0): nil}
	live := []netip.AddrPort{nodeAddr(0)}
	for n := 1; n < size; n++ {
		parent := live[m.random.IntN(len(live))]
		m.peers[parent] = append(m.peers[parent], nodeAddr(n))
		if m.random.Float64() >= dead {
			live, m.peers[nodeAddr(n)] = append(live, nodeAddr(n)), nil
		}
	}
	return m
}

func (m *model) run(steps int, workers ...*modelWorker) {
	m.state.onGive = func(id uint64, n node.Node) {
		w := workers[id-1]
		w.todo, w.given = append(w.todo, n.Key.Addr), w.given+1
	}
	now, visited := time.Unix(1e9, 0), map[netip.AddrPort]bool{}
	m.state.apply(entry{Seeds: []netip.AddrPort{nodeAddr(0)}}, now)
	for ; m.steps < steps && !m.state.complete; m.steps++ {
		now = now.Add(100 * time.Millisecond)
		for i, w := range workers {
			if m.steps < w.from || m.steps >= w.until || m.state.complete {
				continue
			}
			e := entry{Worker: uint64(i + 1)}
			for ; len(w.todo) > 0 && !w.stuck; w.todo = w.todo[1:] {
				rec := record.Record{Addr: node.At(w.todo[0]), Status: record.Unreachable, Error: "refused"}
				if peers, alive := m.peers[rec.Addr.Addr]; alive && m.random.Float64() >= w.loses(m.steps) {
					rec = record.Record{Addr: rec.Addr, Status: record.OK, Peers: node.Keys(peers)}
				}
				rec.Time = now
				if visited[rec.Addr.Addr] {
					m.repeats++
				}
				e.Records, visited[rec.Addr.Addr] = append(e.Records, rec), true
			}
			e.Wanted = w.given + uint64(max(w.window-len(w.todo), 0))
			m.state.apply(e, now)
			if m.random.IntN(20) == 0 && !m.state.complete { // an append that was repeated
				m.state.apply(e, now)
			}
		}
	}
}

func (m *model) expectWhole(t *testing.T, what string) {
	t.Helper()
	if r := m.state.report(); !r.Complete || r.Reachable != len(m.peers) || r.Unreachable != m.size-len(m.peers) {
		t.Errorf("%s: complete %v, %d of %d reachable, %d unreachable", what, r.Complete, r.Reachable, len(m.peers), r.Unreachable)
	}
}

func TestFaultyWorkersSpoilNoCount(t *testing.T) {
	broken := func(w *modelWorker) { w.loses, w.window = always(1), 2000 }
	for name, workers := range map[string]func() []*modelWorker{
		"broken":     func() []*modelWorker { return []*modelWorker{changed(broken), sound()} },
		"two broken": func() []*modelWorker { return []*modelWorker{changed(broken), changed(broken), sound()} },
		"broken at first": func() []*modelWorker {
			return []*modelWorker{changed(broken), changed(func(w *modelWorker) { w.from = 50 })}
		},
		"loses most": func() []*modelWorker {
			return []*modelWorker{changed(func(w *modelWorker) { w.loses = always(0.7) }), sound()}
		},
		"breaks midway": func() []*modelWorker {
			return []*modelWorker{changed(func(w *modelWorker) { w.loses = func(step int) float64 { return float64(step / 4) } }), sound()}
		},
		"killed": func() []*modelWorker { return []*modelWorker{changed(func(w *modelWorker) { w.until = 4 }), sound()} },
		"stuck": func() []*modelWorker {
			return []*modelWorker{changed(func(w *modelWorker) { w.stuck = true }), sound()}
		},
	} {
		for seed := range uint64(6) {
			for _, size := range []int{3, 40, 1500} {
				m := newModel(seed, size, float64(seed%3)*0.3)
				m.run(5000, workers()...)
				m.expectWhole(t, fmt.Sprint(name, " with seed ", seed))
			}
		}
	}
}

func TestSoundWorkersRepeatOnlyASample(t *testing.T) {
	for seed := range uint64(5) {
		m := newModel(seed, 6000, 0.7)
		m.run(5000, sound(), sound(), sound())
		m.expectWhole(t, fmt.Sprint("seed ", seed))
		if m.repeats > 4*sampleSize {
			t.Errorf("seed %d: %d visits were repeated", seed, m.repeats)
		}
	}
}

func TestNodesThatAnswerOnlySometimesBlockNoJob(t *testing.T) {
	lossy := func(w *modelWorker) { w.loses = func(step int) float64 { return float64(min(step/3, 1)) * 0.2 } }
	for seed := range uint64(10) {
		m := newModel(seed, 2000, 0.3)
		m.run(5000, changed(lossy), changed(lossy))
		if !m.state.complete {
			t.Errorf("seed %d: not complete; blocked: %v", seed, m.state.blocked)
		}
	}
}

// The first worker is killed after the seed. Its successor finds only dead nodes
// or, if it is broken, believes so.
func TestALoneSuccessorIsTestedOnControls(t *testing.T) {
	first := func(w *modelWorker) { w.until = 2 }
	m := newModel(1, 30, 1)
	m.run(500, changed(first), changed(func(w *modelWorker) { w.from = 10 }))
	m.expectWhole(t, "a sound successor")

	m = newModel(1, 30, 0)
	m.run(500, changed(first), changed(func(w *modelWorker) { w.from, w.loses = 10, always(1) }))
	if r := m.state.report(); r.Complete || !m.state.blocked || r.Unreachable > 0 {
		t.Errorf("a broken successor: blocked %v, %+v", m.state.blocked, r)
	}
}

func TestALongJobIsCheckedForChurn(t *testing.T) {
	for _, gone := range []float64{0, 0.3} {
		const nodes = 1500 // at two in a step, they take 75 s
		m := newModel(1, nodes, 0)
		m.run(5000, changed(func(w *modelWorker) {
			w.window, w.loses = 2, func(int) float64 { return gone * float64(m.state.visited/nodes) }
		}))
		r := m.state.report()
		warned := slices.ContainsFunc(r.Size.Warnings, func(w size.Warning) bool { return w.Code == size.Churn })
		if !r.Complete || r.Reachable != nodes || m.repeats == 0 || warned != (gone > 0) {
			t.Errorf("with %v gone: %d repeats, %+v", gone, m.repeats, r.Size)
		}
	}
}

func TestAJobHandsOutRankedNodesByItsLatestRecords(t *testing.T) {
	const lists, length = 4, 1000
	s, now := loopbackState(), time.Unix(1e9, 0)
	var given []netip.AddrPort
	s.onGive = func(_ uint64, n node.Node) { given = append(given, n.Key.Addr) }
	var seeds []netip.AddrPort
	for n := range lists {
		seeds = append(seeds, nodeAddr(n))
	}
	s.apply(entry{Seeds: seeds}, now)
	s.apply(entry{Worker: 1, Wanted: lists}, now)
	for n, seed := range seeds {
		rec := record.Record{Addr: node.At(seed), Status: record.OK, HintsRanked: true}
		for place := range length {
			rec.Hints = append(rec.Hints, node.At(nodeAddr(lists+n*length+place)))
		}
		s.apply(entry{Worker: 1, Records: []record.Record{rec}}, now)
	}
	for wanted := uint64(100); wanted <= 2*lists*length; wanted += 100 {
		s.apply(entry{Worker: 1, Wanted: wanted}, now)
	}
	freshOnLast, staleOnThird := slices.Index(given, nodeAddr(lists+3*length)), slices.Index(given, nodeAddr(lists+3*length-1))
	if len(given) != lists+lists*length || freshOnLast > staleOnThird {
		t.Errorf("of %d, the last list's freshest came at %d, and the stalest of the one before at %d", len(given), freshOnLast, staleOnThird)
	}
}
