package pool

import (
	"bytes"
	"runtime"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

// pickRun returns an answer that is one run of a bucket, and a copy of it.
func pickRun(p *Pool) (answer wire.UltraPong, want []byte) {
	src := p.NewSource(home, 0)
	tell(p, src, 0, 5000)
	h := p.NewHandle()
	for range 10 { // the first answer only places the cursor, and a later one may cross a page
		answer = h.Pick(src, []Request{{Ping: wire.UltraPing{Max: 20}}})[0]
		if len(h.joined) == 0 {
			break
		}
	}
	h.Flush()
	return answer, bytes.Clone(answer)
}

func TestAnAnswerOutlivesItsPool(t *testing.T) {
	p := New(10_000, lifetime)
	collected := make(chan struct{}, 1)
	runtime.AddCleanup(p.pages, func(c chan struct{}) { c <- struct{}{} }, collected)
	answer, want := pickRun(p)
	p.Close()
	testutil.Eventually(t, "the pool to be collected", func() bool {
		runtime.GC()
		return len(collected) > 0
	})
	time.Sleep(10 * time.Millisecond) // the slab's own cleanup may run second
	if answer.Len() != 20 || !bytes.Equal(answer, want) {
		t.Errorf("the answer became %x", answer)
	}
}

func TestAnAnswerSharesNoMemoryWithThePool(t *testing.T) {
	p := New(10_000, lifetime)
	answer, _ := pickRun(p)
	clear(answer)
	p.Expire(2*lifetime, nil) // which follows the records to their slots
	if c := p.Census(); c.Size.Peers != 0 || !bytes.Equal(answer, make([]byte, 20*recordSize)) {
		t.Errorf("the census is %+v, and the answer %x", c, answer)
	}
}

// The engine takes other locks between its calls of the pool.
func TestNoCallLeavesALockHeld(t *testing.T) {
	p := New(10_000, lifetime)
	src, h := p.NewSource(home, 0), p.NewHandle()
	requests := []Request{{Ping: wire.UltraPing{Max: 5}}}
	checkUnlocked := func(when string) {
		for _, sh := range *p.shards.Load() {
			if !sh.mu.TryLock() {
				t.Fatalf("a shard is locked %s", when)
			}
			sh.mu.Unlock()
		}
	}
	for name, call := range map[string]func(){
		"Pick":             func() { h.Pick(src, requests) },
		"CopyItems":        func() { h.CopyItems(make([]byte, 5*recordSize), src, []Query{{Ping: requests[0].Ping}}) },
		"AppendUltraPongs": func() { h.AppendUltraPongs(nil, src, requests) },
		"AppendPeers":      func() { h.AppendPeers(nil, src, Selection{UltraPing: requests[0].Ping, MaxHops: 7}) },
		"Link":             func() { h.Link(src, Neighbour{Addr: numbered(2)}, 0, 0) },
		"Addrs": func() {
			h.Flush()
			for range p.Addrs() {
				checkUnlocked("in a loop over Addrs")
			}
		},
	} {
		h.Add(src, Sighting{Addr: numbered(1), Hops: 1})
		call()
		checkUnlocked("after " + name)
	}
	p.Expire(2*lifetime, func() { checkUnlocked("in a pause of Expire") })
}
