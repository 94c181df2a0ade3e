// Command bench measures horizond beside the kernel's floor and an idiomatic
// baseline. docs/performance.md explains the method.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"time"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/bench/internal/rig"
)

type cli struct {
	Run         runCmd         `cmd:"" default:"withargs" help:"Run the benchmarks."`
	PGO         pgoCmd         `cmd:"" name:"pgo" help:"Make the profile that guides the compiler."`
	Verdicts    verdictsCmd    `cmd:"" help:"Count how often load --against is right."`
	Floor       floorCmd       `cmd:"" hidden:""`
	ReplayFloor replayFloorCmd `cmd:"" hidden:""`
	Baseline    baselineCmd    `cmd:"" hidden:""`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	call := kong.Parse(&cli{}, kong.Name("bench"), kong.BindTo(ctx, (*context.Context)(nil)))
	call.FatalIfErrorf(call.Run())
}

type runCmd struct {
	Only     []string      `help:"Run only these: real, pongs, turns, horizon, ingest, ultra, churn, mixed, single, setup, deflate-horizon, deflate-ingest, deflate-ultra, deflate, memory, idle, pending, tail, hostile, scrape."`
	Rounds   int           `default:"21" help:"Rounds of each measurement. Those of latency have a third as many."`
	Duration time.Duration `default:"400ms" help:"Length of a round."`
	Against  string        `placeholder:"FILE" type:"existingfile" help:"Measure this earlier build of horizond too, in the same rounds."`
	Build    string        `placeholder:"FILE" type:"existingfile" help:"Measure this build of horizond (default: build the checkout)."`
	Tags     string        `help:"Build tags for horizond."`
	JSON     bool          `name:"json" help:"Print JSON in the place of the tables."`
	SVG      string        `name:"svg" placeholder:"FILE" help:"Draw the rates into this file."`
}

// bench is one run of the benchmarks.
type bench struct {
	*runCmd
	rig    *rig.Rig
	report report
	// program is the build whose figures are being taken.
	program string
}

// programs returns the builds of horizond to measure.
func (b *bench) programs() map[string]string {
	programs := map[string]string{horizond: b.rig.Horizond}
	if b.Against != "" {
		programs[earlier] = b.Against
	}
	return programs
}

// onEach takes some figures of one build, and then of the other.
func (b *bench) onEach(take func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		for _, name := range slices.Backward(slices.Sorted(maps.Keys(b.programs()))) {
			b.program, b.report.build = b.programs()[name], name
			if err := take(ctx); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
		return nil
	}
}

func (c *runCmd) wants(name string) bool { return len(c.Only) == 0 || slices.Contains(c.Only, name) }

// slowRounds is for measurements that take seconds a round.
func (c *runCmd) slowRounds() int { return (c.Rounds + 2) / 3 }

func (c *runCmd) newRig(ctx context.Context) (*rig.Rig, error) {
	if c.Build != "" {
		return rig.With(c.Build)
	}
	return rig.New(ctx, "-tags="+c.Tags)
}

func (c *runCmd) Run(ctx context.Context) error {
	r, err := c.newRig(ctx)
	if err != nil {
		return err
	}
	defer r.Close()
	b := &bench{runCmd: c, rig: r, report: report{Machine: describeMachine()}}
	rig.PinSelf(rig.LoadSide)

	type part struct {
		name string
		run  func(context.Context) error
	}
	var parts []part
	for _, row := range rows {
		parts = append(parts, part{row.name, func(ctx context.Context) error { return b.measureRow(ctx, row) }})
	}
	parts = append(parts,
		part{"memory", b.onEach(b.memory)}, part{"idle", b.onEach(b.idle)}, part{"pending", b.onEach(b.pending)},
		part{"tail", b.onEach(b.tail)}, part{"hostile", b.onEach(b.hostile)}, part{"scrape", b.onEach(b.scrape)})
	for _, name := range c.Only {
		if !slices.ContainsFunc(parts, func(p part) bool { return p.name == name }) {
			return fmt.Errorf("--only: no benchmark is called %q", name)
		}
	}
	for _, p := range parts {
		if c.wants(p.name) {
			fmt.Fprintln(os.Stderr, "measuring", p.name)
			if err := p.run(ctx); err != nil {
				b.report.print(os.Stderr) // what was measured so far
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
	}
	if c.SVG != "" {
		if err := b.report.draw(c.SVG); err != nil {
			return err
		}
	}
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(b.report)
	}
	b.report.print(os.Stdout)
	return nil
}
