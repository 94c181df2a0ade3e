package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/horizond/horizond/internal/compare"
	"github.com/horizond/horizond/loadgen"
)

const againstRounds = 24

// comparison is the result of load --against.
type comparison struct {
	Ratio      compare.Ratio `json:"ratio"`
	Confidence float64       `json:"confidence"`
	// Measure names the field of a plain run that This and Against hold for each round.
	Measure  string           `json:"measure"`
	This     []float64        `json:"this"`
	Against  []float64        `json:"against"`
	Settings loadgen.Settings `json:"settings"` // of one round

	serverCores []float64
}

// runAgainst starts a new server for each round. One process can be faster than the
// next throughout, by the luck of its memory, which would pass for a difference.
func (c *loadCmd) runAgainst(ctx context.Context, cfg loadgen.Config, this build, log *slog.Logger) error {
	other := this
	other.program, other.name = c.Against, c.Against
	cfg.Duration, cfg.Warmup = cfg.Duration/againstRounds, cfg.Warmup/againstRounds
	result := comparison{Confidence: compare.Confidence, Measure: "per_second"}

	var current atomic.Int32
	stopProgress := showProgress(func() string { return fmt.Sprintf("round %d of %d", current.Load()+1, againstRounds) })
	rates, err := compare.Alternate([]*build{&this, &other}, againstRounds, func(b *build, round int) (float64, error) {
		current.Store(int32(round))
		r, err := b.load(ctx, cfg)
		if err := cmp.Or(ctx.Err(), err, loadFailure(&r)); err != nil {
			return 0, fmt.Errorf("%s: %w", b.name, err)
		}
		if r.PerCoreSecond > 0 {
			result.Measure, result.serverCores = "per_core_second", append(result.serverCores, r.ServerCores)
		}
		result.Settings = r.Settings
		return cmp.Or(r.PerCoreSecond, r.PerSecond), nil
	})
	stopProgress()
	if err != nil && (!errors.Is(err, context.Canceled) || len(rates) == 0) {
		return explainLoadError(err)
	}
	result.This, result.Against = rates[&this], rates[&other]
	result.Ratio = compare.Rates(result.This, result.Against)
	return c.show(result, result.caveats(), log, func() { result.print(c.Against) })
}

func (r *comparison) caveats() []string {
	caveats := idleCaveats(compare.Median(r.serverCores))
	if r.Measure == "per_second" && r.Settings.Rate > 0 {
		caveats = append(caveats, "this system does not tell a server's processor time, and --rate holds both builds to one rate")
	}
	return caveats
}

func (r *comparison) print(other string) {
	unit := "messages a second"
	if r.Measure == "per_core_second" {
		unit += " of server CPU"
	}
	fmt.Printf("this build  %s %s (median of %d rounds)\n", rateText(compare.Median(r.This)), unit, len(r.This))
	fmt.Printf("against     %s, by %s\n", rateText(compare.Median(r.Against)), other)
	interval := "too few rounds for an interval"
	if r.Ratio.High > 0 {
		interval = fmt.Sprintf("%.0f%% interval %.3f to %.3f", 100*r.Confidence, r.Ratio.Low, r.Ratio.High)
	}
	fmt.Printf("ratio       %.3f (%s)\n", r.Ratio.Median, interval)
	if r.Ratio.Verdict == compare.Unclear {
		fmt.Printf("verdict     %s\n", r.Ratio.Verdict)
	} else {
		fmt.Printf("verdict     this build is %s\n", r.Ratio.Verdict)
	}
}
