package kademlia

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

// withOutage has the path lose everything for a while. With a cause, requests fail at once, as without a route.
func withOutage(after, length time.Duration, cause error) func(sim.Node) (bool, error) {
	start := sync.OnceValue(time.Now)
	return func(sim.Node) (bool, error) {
		if since := time.Since(start()); since >= after && since < after+length {
			return true, cause
		}
		return false, nil
	}
}

func TestSampleWaitsOutAnOutage(t *testing.T) {
	testutil.SkipUnderRace(t)
	t.Parallel()
	for name, c := range map[string]struct {
		cfg           crawl.Config
		after, length time.Duration
		cause         error
	}{
		"while it finds its first nodes": {crawl.Config{Precision: 0.08}, 300 * time.Millisecond, 14 * time.Second, nil},
		"at full speed":                  {crawl.Config{Precision: 0.08}, 3 * time.Second, 14 * time.Second, nil},
		"shorter than a timeout":         {crawl.Config{Precision: 0.08}, 3 * time.Second, 2 * time.Second, nil},
		"paced, with a budget":           {crawl.Config{Budget: 3000, Rate: 200}, 8 * time.Second, 25 * time.Second, nil},
		"without a route":                {crawl.Config{Budget: 3000}, 3 * time.Second, 14 * time.Second, syscall.ENETUNREACH},
	} {
		t.Run(name, func(t *testing.T) {
			w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.4}, 16)
			w.loses = withOutage(c.after, c.length, c.cause)
			got := w.crawl(t, c.cfg).Size
			checkNear(t, got, w.sim.Truth().Nodes())
			if len(got.Warnings) > 0 || got.Precision() > 0.12 {
				t.Errorf("got %+v, ±%v", got, got.Precision())
			}
		})
	}
}

func TestOutageThatLastsGivesABound(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		cfg   crawl.Config
		after time.Duration
	}{
		{crawl.Config{Precision: 0.02}, 2 * time.Second},
		{crawl.Config{Budget: 700, Rate: 200}, 2 * time.Second},
		{crawl.Config{Budget: 8000, Rate: 200}, 20 * time.Second},
	} {
		w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.4}, 16)
		w.loses, c.cfg.OutageWait = withOutage(c.after, time.Hour, nil), 20*time.Second
		r := w.crawl(t, c.cfg)
		waited := r.Seconds - c.after.Seconds()
		if r.Size.Basis != size.AtLeast || !r.Size.Warns(size.Outage) || r.Size.Nodes > w.sim.Truth().Nodes()*11/10 || waited > 27 || len(r.ChainSizes) > 0 {
			t.Errorf("budget %d, after %v: got %+v, %.0f s later", c.cfg.Budget, c.after, r.Size, waited)
		}
	}
}

func TestSampleFindsWhatThePathCarries(t *testing.T) {
	testutil.SkipUnderRace(t)
	t.Parallel()
	for _, capacity := range []int{25, 150} {
		for _, cfg := range []crawl.Config{{Precision: 0.08}, {Budget: 3000}} {
			t.Run(fmt.Sprint(capacity, " ", cfg.Budget), func(t *testing.T) {
				w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.4, Capacity: capacity}, 16)
				got := w.crawl(t, cfg).Size
				checkNear(t, got, w.sim.Truth().Nodes())
				if len(got.Warnings) > 0 || got.Contacts > 6000 || got.Precision() > 0.12 {
					t.Errorf("got %+v, ±%v", got, got.Precision())
				}
			})
		}
	}
}

func TestPathThatCarriesAlmostNothingEarnsNoInterval(t *testing.T) {
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.4, Capacity: 2}, 16)
	if got := w.crawl(t, crawl.Config{Budget: 3000}).Size; got.Basis == size.Estimate || !got.Warns(size.Overloaded) {
		t.Errorf("got %+v", got)
	}
}

func TestSteadyLossIsNoOverload(t *testing.T) {
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.4}, 16)
	w.loses = func(sim.Node) (bool, error) { return rand.Float64() < 0.1, nil }
	r := w.crawl(t, crawl.Config{Budget: 3000})
	checkNear(t, r.Size, w.sim.Truth().Nodes())
	if len(r.Size.Warnings) > 0 || r.Seconds > 90 {
		t.Errorf("got %+v in %.0f s", r.Size, r.Seconds)
	}
}

func TestControlsCostLittle(t *testing.T) {
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.4}, 20)
	var controls atomic.Int64
	first := rand.New(rand.NewPCG(0, 0)) // as the sample's: its first target is that of the controls
	controlTarget := w.space.randomTarget(first)
	w.onAsk = func(q Query) {
		if q.Target == controlTarget {
			controls.Add(1)
		}
	}
	contacts := w.crawl(t, crawl.Config{Budget: 3000}).Size.Contacts
	if share := float64(controls.Load()) / float64(contacts); share == 0 || share > 0.03 {
		t.Errorf("%d of %d contacts were controls", controls.Load(), contacts)
	}
}
