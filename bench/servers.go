package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/sys/child"
	"github.com/horizond/horizond/loadgen"
)

// server is a process under load.
type server struct {
	*child.Process
	addr string
}

// warmupFor returns how long a server is loaded before a round of length d.
func warmupFor(d time.Duration) time.Duration { return min(warmup, d/2) }

// measure runs play to warm up, and then for d. play returns how many messages the server took in.
func (s server) measure(d time.Duration, play func(time.Duration) (int, error)) (rate, error) {
	if _, err := play(warmupFor(d)); err != nil {
		return rate{}, err
	}
	before, _ := s.CPU() // an error recurs below
	start := time.Now()
	messages, err := play(d)
	after, cpuErr := s.CPU()
	used := (after - before).Seconds()
	return rate{float64(messages) / used, used / time.Since(start).Seconds()}, cmp.Or(err, cpuErr)
}

func (b *bench) load(s server, mix loadgen.Mix) loadgen.Config {
	cfg := loadgen.DefaultConfig(s.addr)
	cfg.Mix, cfg.Peers, cfg.Warmup, cfg.Duration, cfg.ServerCPU = mix, million, warmupFor(b.Duration), b.Duration, s.CPU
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

func fill(ctx context.Context, addr string, peers int, mix loadgen.Mix) error {
	cfg := loadgen.DefaultConfig(addr)
	cfg.Peers, cfg.Mix = peers, mix
	return loadgen.Fill(ctx, cfg)
}

// serve starts horizond with a cache of so many peers.
func (b *bench) serve(ctx context.Context, peers int, flags ...string) (*rig.Server, error) {
	s, err := b.rig.ServeProgram(b.program, rig.ServerSide, flags...)
	if err == nil && peers > 0 {
		err = fill(ctx, s.Addr, peers, allFour)
		if err != nil {
			s.Kill()
		}
	}
	return s, err
}

func asServer(s *rig.Server) server { return server{s.Process, s.Addr} }

// addRival runs one of this program's own servers.
func addRival(servers map[string]server, name string, args ...string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	p, err := rig.Start(rig.ServerSide, self, args...)
	if err != nil {
		return err
	}
	addr, err := p.Listening()
	servers[name] = server{p, addr}
	return err
}

type floorCmd struct {
	Pipeline int
	Store    bool
}

type replayFloorCmd struct {
	Exchanges               string `arg:""`
	Deflate, InOrder, Store bool
}

func (b *bench) addReplayFloor(servers map[string]server, name string, exchanges []exchange, flag string) error {
	path := filepath.Join(b.rig.Dir, "exchanges.json")
	text, err := json.Marshal(exchanges)
	err = cmp.Or(err, os.WriteFile(path, text, 0o600))
	if err != nil {
		return err
	}
	return addRival(servers, name, "replay-floor", path, flag)
}
