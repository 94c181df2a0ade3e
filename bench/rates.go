package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/sys/child"
	"github.com/horizond/horizond/loadgen"
)

const (
	million = 1_000_000
	warmup  = 200 * time.Millisecond
)

var allFour = loadgen.Mix{Horizon: 1, Ultra: 1, Ingest: 1, Churn: 1}

// work is one row of the table of rates.
type work struct {
	name, title     string
	mix             loadgen.Mix
	links, pipeline int
	deflate         bool
}

var works = []work{
	{"ingest", "BEAR/6 in", loadgen.Mix{Ingest: 1}, 64, 128, false},
	{"horizon", "BEAR/5 → 6", loadgen.Mix{Horizon: 1}, 64, 128, false},
	{"ultra", "BEAR/9 → 8", loadgen.Mix{Ultra: 1}, 64, 128, false},
	{"single", "one at a time, 1,000 links", loadgen.Mix{Horizon: 1}, 1000, 1, false},
	{"churn", "BEAR/8 in", loadgen.Mix{Churn: 1}, 64, 128, false},
	{"mixed", "all four mixed", allFour, 64, 128, false},
	{"deflate", "all four, deflate links", allFour, 64, 128, true},
}

// server is a process under load.
type server struct {
	*child.Process
	addr string
}

func (b *bench) load(s server, mix loadgen.Mix) loadgen.Config {
	cfg := loadgen.DefaultConfig(s.addr)
	cfg.Mix, cfg.Peers, cfg.Warmup, cfg.Duration, cfg.ServerCPU = mix, million, warmup, b.Duration, s.CPU
	return cfg
}

// run is [loadgen.Run], for which any failure spoils the measurement.
func run(ctx context.Context, cfg loadgen.Config) (loadgen.Result, error) {
	result, err := loadgen.Run(ctx, cfg)
	if err == nil && result.Errors > 0 {
		err = errors.New(result.FirstError)
	}
	return result, errors.Join(err, ctx.Err())
}

// during runs side for as long as main takes.
func during(ctx context.Context, side func(context.Context) error, main func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var sideline errgroup.Group
	sideline.Go(func() error {
		if err := side(ctx); ctx.Err() == nil {
			return err
		}
		return nil
	})
	err := main()
	cancel()
	return errors.Join(err, sideline.Wait())
}

func fill(ctx context.Context, addr string, peers int) error {
	cfg := loadgen.DefaultConfig(addr)
	cfg.Peers = peers
	return loadgen.Fill(ctx, cfg)
}

// serve starts horizond with a cache of so many peers.
func (b *bench) serve(ctx context.Context, peers int, flags ...string) (*rig.Server, error) {
	s, err := b.rig.Serve(rig.ServerSide, flags...)
	if err == nil && peers > 0 {
		if err = fill(ctx, s.Addr, peers); err != nil {
			s.Kill()
		}
	}
	return s, err
}

func asServer(s *rig.Server) server { return server{s.Process, s.Addr} }

// startRival runs one of this program's own servers.
func startRival(args ...string) (server, error) {
	self, err := os.Executable()
	if err != nil {
		return server{}, err
	}
	p, err := rig.Start(rig.ServerSide, self, args...)
	if err != nil {
		return server{}, err
	}
	addr, err := p.Listening()
	if err != nil {
		p.Kill()
	}
	return server{p, addr}, err
}

// compare measures w on each server that can do it, taking turns so that a slow
// minute of the machine falls on all alike.
func (b *bench) compare(ctx context.Context, w work) error {
	servers := map[string]server{}
	defer func() {
		for _, s := range servers {
			s.Kill()
		}
	}()
	if err := b.startServers(ctx, w, servers); err != nil {
		return err
	}
	rates, busy := map[string][]float64{}, []float64(nil)
	for round := range b.Rounds {
		for turn := range contenders {
			name := contenders[(round+turn)%len(contenders)]
			s, runs := servers[name]
			if !runs {
				continue
			}
			cfg := b.load(s, w.mix)
			cfg.Links, cfg.Pipeline, cfg.Deflate, cfg.Seed = w.links, w.pipeline, w.deflate, uint64(round)
			result, err := run(ctx, cfg)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			if result.PerCoreSecond == 0 {
				return fmt.Errorf("a process's CPU time is %w", child.ErrUnknown)
			}
			if rates[name] = append(rates[name], result.PerCoreSecond); name == horizond {
				busy = append(busy, result.ServerCores)
			}
		}
	}
	b.report.Rates = append(b.report.Rates, newRateRow(w.title, rates, busy))
	return nil
}

const (
	floor    = "floor"
	horizond = "horizond"
	baseline = "baseline"
)

var contenders = []string{floor, horizond, baseline}

func (b *bench) startServers(ctx context.Context, w work, servers map[string]server) error {
	ours, err := b.serve(ctx, 0)
	if err != nil {
		return err
	}
	servers[horizond] = asServer(ours)
	if !w.deflate {
		s, err := startRival("baseline")
		if err != nil {
			return err
		}
		servers[baseline] = s
	}
	for _, s := range servers {
		if w.mix.Ultra+w.mix.Churn > 0 {
			if err := fill(ctx, s.addr, million); err != nil {
				return err
			}
		}
	}
	if w.mix != allFour { // whose writes differ in length, which only parsing could tell
		s, err := startRival("floor", "--pipeline", strconv.Itoa(w.pipeline))
		if err != nil {
			return err
		}
		servers[floor] = s
	}
	return nil
}
