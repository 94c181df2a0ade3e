package loadgen

import (
	"bytes"
	"context"
	"math"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/network/gnutella/traffic"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

// runInBubble loads a server that knows only pings, under a fake clock. Before
// each answer the server calls delay, with the time since the start.
func runInBubble(t *testing.T, change func(*Config), delay func(at time.Duration)) (res Result) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var servers sync.WaitGroup
		defer servers.Wait()
		dial := func(context.Context, string, handshake.Options) (*client.Conn, error) {
			near, far := net.Pipe()
			pings := make(chan wire.GUID, 1<<16) // as a socket's buffer would hold them
			link := client.New(far, handshake.Result{})
			servers.Go(func() {
				defer close(pings)
				for f, err := link.Receive(); err == nil; f, err = link.Receive() {
					pings <- f.GUID()
				}
			})
			servers.Go(func() {
				for guid := range pings {
					delay(time.Since(start))
					_ = link.Send(wire.AppendPong(nil, guid, 1, 0, wire.Pong{}))
				}
			})
			return client.New(near, handshake.Result{}), nil
		}
		cfg := DefaultConfig("127.0.0.1:1")
		cfg.Mix, cfg.Links, cfg.Pipeline, cfg.Rate, cfg.Warmup = Mix{Ping: 1}, 1, 1, 200, 0
		change(&cfg)
		var err error
		res, err = runOn(t.Context(), cfg, system{dial, func() alarm { return alarm{} }})
		if err != nil {
			t.Fatal(err)
		}
	})
	return res
}

func expectNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 0.02*want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func expectSeconds(t *testing.T, got Latency, p50, p99, most float64) {
	t.Helper()
	expectNear(t, "p50", float64(got.P50)/1e6, p50)
	expectNear(t, "p99", float64(got.P99)/1e6, p99)
	expectNear(t, "max", float64(got.Max)/1e6, most)
}

func TestAnyRateIsMetAndSpreadEvenly(t *testing.T) {
	for _, c := range []struct {
		rate            float64
		links, pipeline int
		duration        time.Duration
	}{
		{10, 64, 128, 10 * time.Second}, {10, 1, 1, time.Second}, {0.5, 3, 128, 4 * time.Second},
		{777, 7, 2048, time.Second}, {5000, 64, 128, 300 * time.Millisecond}, {20_000, 2, 1, 100 * time.Millisecond},
	} {
		var mu sync.Mutex
		var arrivals []time.Duration
		got := runInBubble(t, func(cfg *Config) {
			cfg.Rate, cfg.Links, cfg.Pipeline, cfg.Duration, cfg.Warmup = c.rate, c.links, c.pipeline, c.duration, c.duration/3
		}, func(at time.Duration) {
			mu.Lock()
			defer mu.Unlock()
			arrivals = append(arrivals, at)
		})
		expectNear(t, "sent", float64(got.Sent), c.rate*c.duration.Seconds())
		expectNear(t, "the rate", got.PerSecond, c.rate)
		if got.Offered != got.Sent || got.Confirmed != got.Sent || got.Behind {
			t.Errorf("%+v: %+v", c, got)
		}
		slices.Sort(arrivals)
		for i, at := range arrivals[len(arrivals)-int(got.Sent):] {
			if early := float64(i)/c.rate - (at - c.duration/3).Seconds(); early < -1e-6 || early > 0.01 {
				t.Fatalf("%+v: message %d came at %v", c, i, at)
			}
		}
	}
}

// What falls due in a stall of 8 s out of 10 waits evenly from 8 s down to 0.
func TestAStallDelaysAllThatFellDueInIt(t *testing.T) {
	got := runInBubble(t, func(cfg *Config) { cfg.Timeout = time.Minute }, func(at time.Duration) {
		if at >= time.Second {
			time.Sleep(9*time.Second - at)
		}
	})
	expectSeconds(t, got.Latency, 3, 7.9, 8)
	if got.Offered != 2000 || got.Confirmed != 2000 || !got.Behind {
		t.Errorf("%+v", got)
	}
}

// At half the rate, what falls due at t is answered at 2t.
func TestHalfTheRateBuildsAQueue(t *testing.T) {
	got := runInBubble(t, func(cfg *Config) { cfg.Timeout = time.Minute }, func(time.Duration) { time.Sleep(10 * time.Millisecond) })
	expectSeconds(t, got.Latency, 5, 9.9, 10)
	expectNear(t, "the rate", got.PerSecond, 100)
	if got.Offered != 2000 || got.Confirmed != 2000 || !got.Behind {
		t.Errorf("%+v", got)
	}
}

// At a tenth of the rate, writing stops at 10 s + the timeout, and the writes
// under way are answered by T. Those that were never made have waited T - t.
func TestWritesNeverMadeCount(t *testing.T) {
	got := runInBubble(t, func(*Config) {}, func(time.Duration) { time.Sleep(50 * time.Millisecond) })
	const served = 15*20 + maxUnanswered + 1
	expectNear(t, "confirmed", float64(got.Confirmed), served)
	expectNear(t, "the rate", got.PerSecond, 20)
	// The served wait evenly from 0 to 0.9 T, and the others from T - 10 s to 0.9 T.
	const end = served / 20.0
	const density = 200 + 200/9.0
	expectSeconds(t, got.Latency, 0.9*end-1000/density, 0.9*end-20/density, 0.9*end)
	if got.Offered != 2000 || got.Sent != got.Confirmed || !got.Behind {
		t.Errorf("%+v", got)
	}
}

func TestAnAbsurdRateStillMeasures(t *testing.T) {
	got := runInBubble(t, func(cfg *Config) { cfg.Rate, cfg.Warmup = 1e9, time.Second }, func(time.Duration) { time.Sleep(10 * time.Millisecond) })
	if got.Offered != 1e10 || got.Confirmed == 0 || !got.Behind || got.Latency.P50 < 10e6 {
		t.Errorf("%+v", got)
	}
}

func TestADistantServerIsNotBehind(t *testing.T) {
	got := runInBubble(t, func(cfg *Config) { cfg.Links, cfg.Duration = 200, time.Second }, func(time.Duration) { time.Sleep(400 * time.Millisecond) })
	expectSeconds(t, got.Latency, 0.4, 0.4, 0.4)
	if got.Confirmed != 200 || got.Behind {
		t.Errorf("%+v", got)
	}
}

func TestPongBytes(t *testing.T) {
	pong := slices.Clone(traffic.BlankPong)
	traffic.NewPopulation(100, scope.Loopback).PutPong(pong, 5, 0)
	want := testutil.Hex("01 02 05 26000000", "0004 7fc90200 06000000 00600000",
		"c3 02 4455 43 805101  02 5643 45 4c494d4555  82 5550 43 010100")
	if len(pong) != 61 || !bytes.Equal(pong[16:], want) {
		t.Errorf("got % x", pong)
	}
}
