package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/horizond/horizond/bench/internal/rig"
)

const (
	estimates = 100
	budget    = 3000
)

// accuracy holds the binary's sampled sizes against its full crawl, through
// sockets. A run that gives no range counts as infinitely wrong.
func (b bench) accuracy(simFlags []string) error {
	seed, stop, err := b.sim(simFlags...)
	if err != nil {
		return err
	}
	defer stop()
	full, err := b.crawl(seed)
	if err != nil {
		return err
	}
	if full.Size == nil {
		return errors.New("no node answered")
	}
	truth, covered := float64(full.Size.Nodes), 0
	var errs, ratios, widths []float64
	for range estimates {
		o, err := b.crawl(seed, "--budget", strconv.Itoa(budget))
		if err != nil {
			return err
		}
		e := o.Size
		if e == nil || e.High == nil {
			errs = append(errs, math.Inf(1))
			continue
		}
		if e.Low <= full.Size.Nodes && full.Size.Nodes <= *e.High {
			covered++
		}
		ratio := float64(e.Nodes) / truth
		errs, ratios, widths = append(errs, math.Abs(ratio-1)), append(ratios, ratio), append(widths, float64(*e.High-e.Low)/2/truth)
	}
	slices.Sort(errs)
	fmt.Printf("%s in full: median error %.1f%%, 90th percentile %.1f%%, median bias %+.1f%%; the interval (±%.0f%%) covers %d of %d\n",
		full.Size.Headline(), 100*rig.SpreadOf(errs).Median, 100*errs[estimates*9/10-1], 100*(rig.SpreadOf(ratios).Median-1),
		100*rig.SpreadOf(widths).Median, covered, estimates)
	return nil
}
