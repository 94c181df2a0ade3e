package main

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/sys/child"
	"github.com/horizond/horizond/loadgen"
)

const (
	million  = 1_000_000
	pipeline = 128
	warmup   = 200 * time.Millisecond
	// patience ends a run in which a reply is missing.
	patience   = 20 * time.Second
	zlibHeader = "\x78\x01"
)

// The servers that a row compares.
const (
	floor    = "floor"
	horizond = "horizond"
	baseline = "baseline"
	earlier  = "earlier" // the build that --against names
)

var contenders = []string{floor, horizond, baseline, earlier}

var allFour = loadgen.Mix{Horizon: 1, Ultra: 1, Ingest: 1, Churn: 1}

// row is one line of the table of rates.
type row struct {
	name, title string
	work        work
}

var rows = []row{
	{"real", "real mix, deflated", replayWork{realMix, 1000, 128, true}},
	{"pongs", "pongs in", replayWork{repeated(pong), 64, 256, false}},
	{"turns", "BEAR/5, 6 and 9 in turn", replayWork{repeated(horizonPong, horizonPing, ultraPing), 64, 6, false}},
	{"horizon", "BEAR/5 → 6", loadWork{loadgen.Mix{Horizon: 1}, 64, pipeline, false}},
	{"ingest", "BEAR/6 in", loadWork{loadgen.Mix{Ingest: 1}, 64, pipeline, false}},
	{"ultra", "BEAR/9 → 8", loadWork{loadgen.Mix{Ultra: 1}, 64, pipeline, false}},
	{"churn", "BEAR/8 in", loadWork{loadgen.Mix{Churn: 1}, 64, pipeline, false}},
	{"mixed", "all four mixed", loadWork{allFour, 64, pipeline, false}},
	{"single", "one at a time, 1,000 links", loadWork{loadgen.Mix{Horizon: 1}, 1000, 1, false}},
	{"setup", "link set-up", setupWork{}},
	{"deflate-horizon", "BEAR/5 → 6, deflated", replayWork{repeated(horizonPing), 64, 16, true}},
	{"deflate-ingest", "BEAR/6 in, deflated", replayWork{repeated(horizonPong), 64, 16, true}},
	{"deflate-ultra", "BEAR/9 → 8, deflated", replayWork{repeated(ultraPing), 64, 16, true}},
	{"deflate", "all four mixed, deflated", loadWork{allFour, 64, pipeline, true}},
}

// work is a kind of load.
type work interface {
	// prepare fills the servers, which are builds of horizond, and adds the
	// rivals that can take this load.
	prepare(ctx context.Context, b *bench, servers map[string]server) (round, error)
}

// round loads a server for the time d.
type round func(ctx context.Context, s server, number int, d time.Duration) (rate, error)

// rate is messages per second of a server's CPU, and how much of its core it used.
type rate struct{ perCoreSecond, busy float64 }

// loadWork is what `horizond load` sends.
type loadWork struct {
	mix             loadgen.Mix
	links, pipeline int
	deflate         bool
}

func (w loadWork) prepare(ctx context.Context, b *bench, servers map[string]server) (_ round, err error) {
	if !w.deflate {
		err = addRival(servers, baseline, "baseline")
	}
	for _, s := range servers {
		if err == nil && w.mix.NeedsPeers() {
			err = fill(ctx, s.addr, million, w.mix)
		}
	}
	if err == nil && w.mix != allFour { // whose writes differ in length, which only parsing could tell
		err = addRival(servers, floor, "floor", "--pipeline", strconv.Itoa(w.pipeline))
	}
	return func(ctx context.Context, s server, number int, d time.Duration) (rate, error) {
		cfg := b.load(s, w.mix)
		cfg.Links, cfg.Pipeline, cfg.Deflate, cfg.Seed, cfg.Duration = w.links, w.pipeline, w.deflate, uint64(number), d
		result, err := run(ctx, cfg)
		if err == nil && result.PerCoreSecond == 0 {
			err = fmt.Errorf("a process's CPU time is %w", child.ErrUnknown)
		}
		return rate{result.PerCoreSecond, result.ServerCores}, err
	}, err
}

func killAll(servers map[string]server) {
	for _, s := range servers {
		s.Kill()
	}
}

// compare measures a row on each server that can do it, taking turns so that a
// slow minute of the machine falls on all alike.
func (b *bench) compare(ctx context.Context, r row) error {
	servers := map[string]server{}
	defer killAll(servers)
	for name, program := range b.programs() {
		s, err := b.rig.ServeProgram(program, rig.ServerSide)
		if err != nil {
			return err
		}
		servers[name] = asServer(s)
	}
	round, err := r.work.prepare(ctx, b, servers)
	if err != nil {
		return err
	}
	rates, busy := map[string][]float64{}, []float64(nil)
	for number := range b.Rounds {
		for turn := range contenders {
			name := contenders[(number+turn)%len(contenders)]
			s, runs := servers[name]
			if !runs {
				continue
			}
			measured, err := round(ctx, s, number, b.Duration)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			rates[name] = append(rates[name], measured.perCoreSecond)
			if name == horizond {
				busy = append(busy, measured.busy)
			}
		}
	}
	b.report.Rates = append(b.report.Rates, newRateRow(r.title, rates, busy))
	return nil
}
