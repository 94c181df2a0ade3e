// Command soak runs a real server under mixed load, link churn and hostile peers,
// all on loopback. It fails unless the counters end exact and memory stays flat.
//
//	go run ./bench/soak --duration 20m
//
// It needs Linux, for the addresses of 127.0.0.0/8 and for resident memory.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
	"github.com/dustin/go-humanize"
	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/loadgen"
)

const (
	// Sightings are short-lived, so that a run sees many generations of them.
	// Links must outlast the last half-open handshake's 10 s in silence, though.
	expireAfter = 15 * time.Second
	// patience bounds each wait for the server.
	patience = 30 * time.Second
)

type soak struct {
	Duration time.Duration `default:"20m" help:"How long to keep the load up."`
	Rate     float64       `default:"20000" help:"Messages a second of mixed load."`
	Seed     uint64        `default:"1" help:"Seed of the load and the churn."`
}

func main() {
	var s soak
	parser := kong.Parse(&s, kong.Description("Soak a horizond server.\n\nExample: go run ./bench/soak --duration 20m"))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := s.run(ctx)
	stop()
	parser.FatalIfErrorf(err)
}

func (s *soak) run(ctx context.Context) error {
	r, err := rig.New(ctx)
	if err != nil {
		return err
	}
	defer r.Close()
	server, err := r.Serve(rig.Anywhere, "--trust", trusted.String(), "--ttl", fmt.Sprint(ttl),
		"--expire-after", expireAfter.String(), "--ping-every", (expireAfter / 3).String())
	if err != nil {
		return err
	}
	defer server.Stop()

	links, attacks := newChurn(server.Addr, s.Seed), newAttacks(server.Addr)
	defer links.close()
	memory, err := s.strain(ctx, server, links, attacks)
	if err != nil {
		return fmt.Errorf("%w\nthe server's log:\n%s", err, server.Output())
	}
	err = errors.Join(memory.judge(), checkDrops(ctx, server, attacks.expected), checkFigures(ctx, server, links, "with the last links open"))
	links.close()
	return errors.Join(err, checkFigures(ctx, server, links, "with no link left"))
}

// strain runs everything at once for the duration.
func (s *soak) strain(ctx context.Context, server *rig.Server, links *churn, attacks *attacks) (memory samples, err error) {
	load := loadgen.DefaultConfig(server.Addr)
	load.Links, load.Pipeline, load.Rate, load.Seed = 32, 16, s.Rate, s.Seed
	load.Duration, load.Warmup, load.Timeout, load.ServerCPU = s.Duration, 0, patience, server.CPU
	if err := loadgen.Fill(ctx, load); err != nil {
		return nil, err
	}
	group, running := errgroup.WithContext(ctx)
	running, stop := context.WithCancel(running)
	defer stop()

	var result loadgen.Result
	group.Go(func() (err error) {
		defer stop()
		result, err = loadgen.Run(running, load)
		if err == nil && result.Errors > 0 {
			err = fmt.Errorf("%d links of the load failed: %s", result.Errors, result.FirstError)
		}
		return err
	})
	group.Go(func() error { return every(running, 20*time.Millisecond, links.replaceOne) })
	for _, attack := range attacks.all() {
		group.Go(func() error { return every(running, 250*time.Millisecond, attack) })
	}
	group.Go(func() error {
		return every(running, s.Duration/sampleCount, func() error { return memory.take(server) })
	})
	if err := errors.Join(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	fmt.Printf("load     %s of %s messages confirmed in %.0f s; the server used %.2f cores\n",
		humanize.Comma(int64(result.Confirmed)), humanize.Comma(int64(result.Sent)), result.Seconds, result.ServerCores)
	fmt.Printf("churn    %s links\n", humanize.Comma(int64(links.opened)))
	return memory, nil
}

// every runs fn until it fails or ctx ends. It never cuts a run of fn short,
// since the model could not say how much of it the server had seen.
func every(ctx context.Context, period time.Duration, fn func() error) error {
	for ticks := time.Tick(max(period, time.Millisecond)); ctx.Err() == nil; {
		if err := fn(); err != nil {
			return err
		}
		select {
		case <-ticks:
		case <-ctx.Done():
		}
	}
	return nil
}
