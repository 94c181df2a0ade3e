package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/compare"
	"github.com/horizond/horizond/internal/network/gnutella/traffic"
	"github.com/horizond/horizond/internal/sys/child"
	"github.com/horizond/horizond/loadgen"
)

const (
	million  = 1_000_000
	pipeline = 128
	warmup   = 200 * time.Millisecond
	// patience is how long a reply may take before the run fails.
	patience = 20 * time.Second
)

// The servers that a row compares.
const (
	floor        = "floor"
	storingFloor = "storing floor" // for the rows that only bring peers
	horizond     = "horizond"
	baseline     = "baseline"
	earlier      = "earlier" // the build that --against names
)

var allFour = loadgen.Mix{Horizon: 1, Ultra: 1, Ingest: 1, Churn: 1}

// row is one line of the table of rates.
type row struct {
	name, title string
	work        work
}

var rows = []row{
	{"real", "real mix, deflated", replayWork{traffic.RealMix, traffic.RealLinks, traffic.RealWrites, true}},
	{"pongs", "pongs in", replayWork{repeated(traffic.Pong), 64, 256, false}},
	{"turns", "BEAR/5, 6 and 9 in turn", replayWork{repeated(traffic.HorizonPong, traffic.HorizonPing, traffic.UltraPing), 64, 6, false}},
	{"horizon", "BEAR/5 → 6", loadWork{loadgen.Mix{Horizon: 1}, 64, pipeline, false}},
	{"ingest", "BEAR/6 in", loadWork{loadgen.Mix{Ingest: 1}, 64, pipeline, false}},
	{"ultra", "BEAR/9 → 8", loadWork{loadgen.Mix{Ultra: 1}, 64, pipeline, false}},
	{"churn", "BEAR/8 in", loadWork{loadgen.Mix{Churn: 1}, 64, pipeline, false}},
	{"mixed", "all four mixed", loadWork{allFour, 64, pipeline, false}},
	{"single", "one at a time, 1,000 links", loadWork{loadgen.Mix{Horizon: 1}, 1000, 1, false}},
	{"setup", "link set-up", setupWork{}},
	{"deflate-horizon", "BEAR/5 → 6, deflated", replayWork{repeated(traffic.HorizonPing), 64, 16, true}},
	{"deflate-ingest", "BEAR/6 in, deflated", replayWork{repeated(traffic.HorizonPong), 64, 16, true}},
	{"deflate-ultra", "BEAR/9 → 8, deflated", replayWork{repeated(traffic.UltraPing), 64, 16, true}},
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
	if err == nil && w.mix != allFour { // the floor cannot tell where a write of the mix ends, since it parses nothing
		err = addRival(servers, floor, "floor", "--pipeline", strconv.Itoa(w.pipeline))
	}
	if err == nil && w.mix == (loadgen.Mix{Churn: 1}) {
		err = addRival(servers, storingFloor, "floor", "--store", "--pipeline", strconv.Itoa(w.pipeline))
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

// measureRow measures a row on each server that can do it.
func (b *bench) measureRow(ctx context.Context, r row) error {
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
	var busy []float64
	rates, err := compare.Alternate(slices.Sorted(maps.Keys(servers)), b.Rounds, func(name string, number int) (float64, error) {
		measured, err := round(ctx, servers[name], number, b.Duration)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", name, err)
		}
		if name == horizond {
			busy = append(busy, measured.busy)
		}
		return measured.perCoreSecond, nil
	})
	if err != nil {
		return err
	}
	b.report.Rates = append(b.report.Rates, newRateRow(r.title, rates, busy))
	return nil
}
