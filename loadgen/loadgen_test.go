package loadgen_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/loadgen"
	"github.com/horizond/horizond/wire"
)

func brief(target string) loadgen.Config {
	cfg := loadgen.DefaultConfig(target)
	cfg.Links, cfg.Pipeline, cfg.Peers = 3, 8, 5000
	cfg.Warmup, cfg.Duration, cfg.Timeout = 0, 300*time.Millisecond, testutil.Patience
	return cfg
}

func TestConfirmedIsWhatTheServerCounted(t *testing.T) {
	for name, change := range map[string]func(*loadgen.Config){
		"closed loop": func(*loadgen.Config) {},
		"fixed rate":  func(c *loadgen.Config) { c.Rate = 4000 },
		"no replies":  func(c *loadgen.Config) { c.Mix = loadgen.Mix{Ingest: 1, Churn: 1} },
		"pongs":       func(c *loadgen.Config) { c.Mix = loadgen.Mix{Pong: 1} },
		"deflate":     func(c *loadgen.Config) { c.Deflate = true },
		"secret":      func(c *loadgen.Config) { c.Secret = []byte("shared") },
	} {
		t.Run(name, func(t *testing.T) {
			cfg, serverCfg := brief(""), engine.DefaultConfig()
			cfg.Mix.Horizon = 0 // so that the only Horizon Pings are the uncounted ones
			change(&cfg)
			serverCfg.Listen, serverCfg.Secret = "127.0.0.1:0", cfg.Secret
			e, err := engine.Start(serverCfg)
			if err != nil {
				t.Fatal(err)
			}
			defer e.Close()
			cfg.Target = e.Addr().String()
			counted := func(peers uint64) (n uint64) {
				asked := time.Now()
				testutil.Eventually(t, "the links to be gone", func() bool {
					s := e.Snapshot()
					return s.Links.Total == 0 && s.Pool.Peers == peers && s.Time.After(asked)
				})
				for _, loop := range e.Snapshot().Loops {
					n += loop.In["ultra_ping"].Messages + loop.In["ultra_pong"].Messages + loop.In["horizon_pong"].Messages + loop.In["pong"].Messages
				}
				return n
			}
			if err := loadgen.Fill(t.Context(), cfg); err != nil {
				t.Fatal(err)
			}
			before := counted(5000)
			got, err := loadgen.Run(t.Context(), cfg)
			if taken := counted(5000) - before; err != nil || got.Errors != 0 || got.Confirmed == 0 || got.Confirmed != got.Sent || got.Confirmed != taken {
				t.Errorf("%+v, %v; the server took %d", got, err, taken)
			}
			if most := cfg.Rate * cfg.Duration.Seconds(); cfg.Rate > 0 && float64(got.Sent) > most {
				t.Errorf("sent %d, more than the %v that the rate allows", got.Sent, most)
			}
		})
	}
}

// faultyServer answers requests properly, then passes the n-th reply of all through fault.
func faultyServer(t *testing.T, fault func(n int64, reply []byte) []byte) string {
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = ln.Close() })
	var replies atomic.Int64
	serve := func(conn net.Conn) {
		defer conn.Close()
		res, _ := handshake.Accept(conn, handshake.Options{}, func(*wire.Handshake, *handshake.Options) *handshake.Refusal { return nil })
		link := client.New(conn, res)
		for f, err := link.Receive(); err == nil; f, err = link.Receive() {
			reply := wire.AppendUltraPong(nil, f.GUID(), nil)
			if vendor, body, _ := wire.ParseVendor(f); vendor == wire.VendorHorizonPing {
				reply = wire.AppendHorizonPong(nil, f.GUID(), wire.NewHorizonPong(make([]wire.HorizonRow, 16)), body[0])
			} else if vendor != wire.VendorUltraPing {
				continue
			}
			_ = link.Send(fault(replies.Add(1), reply))
		}
	}
	go func() {
		for conn, err := ln.Accept(); err == nil; conn, err = ln.Accept() {
			go serve(conn)
		}
	}()
	return ln.Addr().String()
}

func TestFaultsAreErrors(t *testing.T) {
	third := func(change func([]byte) []byte) func(int64, []byte) []byte {
		return func(n int64, reply []byte) []byte {
			if n == 3 {
				return change(reply)
			}
			return reply
		}
	}
	for _, c := range []struct {
		want  string
		mix   loadgen.Mix
		fault func(int64, []byte) []byte
	}{
		{"dropped", loadgen.Mix{Horizon: 1}, third(func([]byte) []byte { return nil })},
		{"repeated", loadgen.Mix{Horizon: 1}, third(func(r []byte) []byte { return append(r, r...) })},
		{"truncated", loadgen.Mix{Horizon: 1}, third(func(r []byte) []byte { r[19] -= 12; return r[:len(r)-12] })},
		{"wrong type", loadgen.Mix{Horizon: 1}, third(func(r []byte) []byte { r[27] = 8; return r })},
		{"bye", loadgen.Mix{Horizon: 1}, third(func([]byte) []byte { return wire.AppendBye(nil, wire.GUID{}, 502, "slow") })},
		{"stalled", loadgen.Mix{Ingest: 1}, func(int64, []byte) []byte { return nil }},
		{"not asked for", loadgen.Mix{Ultra: 1}, func(_ int64, r []byte) []byte {
			return wire.AppendUltraPong(nil, wire.GUID(r), make([]byte, wire.UltraItemSize)) // at hop 0, with no flag
		}},
	} {
		for _, rate := range []float64{0, 2000} {
			t.Run(fmt.Sprint(c.want, rate), func(t *testing.T) {
				t.Parallel()
				cfg := brief(faultyServer(t, c.fault))
				cfg.Mix, cfg.Rate, cfg.Links, cfg.Duration = c.mix, rate, 1, testutil.Patience // a failure ends it
				if c.want == "stalled" {
					cfg.Timeout = time.Second
				}
				got, err := loadgen.Run(t.Context(), cfg)
				if err != nil || got.Errors != 1 || got.Confirmed >= got.Sent || !strings.Contains(got.FirstError, c.want) {
					t.Errorf("%+v, %v", got, err)
				}
			})
		}
	}
}

// The server pauses for at least most of the run. In a closed loop that would
// delay one write; at a fixed rate it must show in most of them.
func TestAStallShowsInTheMedian(t *testing.T) {
	const stall = 900 * time.Millisecond
	cfg := brief(faultyServer(t, func(n int64, reply []byte) []byte {
		if n == 1 {
			time.Sleep(stall)
		}
		return reply
	}))
	cfg.Mix, cfg.Links, cfg.Pipeline, cfg.Rate, cfg.Duration = loadgen.Mix{Horizon: 1}, 1, 1, 1000, time.Second
	got, err := loadgen.Run(t.Context(), cfg)
	if err != nil || got.Errors != 0 || got.Latency.P50 < got.Latency.Max/4 || got.Latency.Max < stall.Microseconds() {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel() // so that not even a broken guard could dial
	if _, err := loadgen.Run(ended, brief("192.0.2.1:6346")); !errors.Is(err, loadgen.ErrRemote) {
		t.Errorf("a remote target: %v", err)
	}
	cfg := brief("127.0.0.1:1")
	cfg.Pipeline = 0
	if _, err := loadgen.Run(ended, cfg); !errors.Is(err, loadgen.ErrConfig) {
		t.Errorf("no pipeline: %v", err)
	}
	var mix loadgen.Mix
	if err := mix.UnmarshalText([]byte("ultra=3, churn")); err != nil || mix != (loadgen.Mix{Ultra: 3, Churn: 1}) {
		t.Errorf("mix is %+v, %v", mix, err)
	}
	for _, bad := range []string{"", "ultra=-1", "search=1"} {
		if mix.UnmarshalText([]byte(bad)) == nil {
			t.Errorf("mix %q was accepted", bad)
		}
	}
}

func Example() {
	serverCfg := engine.DefaultConfig()
	serverCfg.Listen = "127.0.0.1:0"
	server, err := engine.Start(serverCfg)
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	cfg := loadgen.DefaultConfig(server.Addr().String())
	cfg.Mix, cfg.Links, cfg.Warmup, cfg.Duration = loadgen.Mix{Horizon: 1}, 4, 0, 100*time.Millisecond
	result, err := loadgen.Run(context.Background(), cfg)
	fmt.Println(result.Confirmed == result.Sent, result.Errors, err)
	// Output: true 0 <nil>
}
