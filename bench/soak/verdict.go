package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/bench/internal/rig"
)

const (
	sampleCount = 200
	// allowedGrowth leaves room for the collector's own swing.
	allowedGrowth = 1.10
)

// samples are the server's resident bytes, at even intervals.
type samples []float64

func (s *samples) take(server *rig.Server) error {
	resident, _, err := server.Resident()
	*s = append(*s, float64(resident))
	return err
}

// judge compares the last quarter of the run with the second. In the first, the
// caches are still filling.
func (s samples) judge() error {
	var medians [4]float64
	for i := range medians {
		medians[i] = rig.SpreadOf(s[len(s)*i/4:len(s)*(i+1)/4]).Median / (1 << 20)
	}
	fmt.Printf("memory   %.1f MiB resident, the median of each quarter of the run\n", medians)
	if medians[3] > medians[1]*allowedGrowth {
		return fmt.Errorf("memory is not flat: it grew from %.1f to %.1f MiB", medians[1], medians[3])
	}
	return nil
}

var dropLine = regexp.MustCompile(`(?m)^horizond_drops_total\{reason="(\w+)"\} (\S+)$`)

// checkDrops wants each reason counted as often as it was provoked, and no other at all.
func checkDrops(ctx context.Context, server *rig.Server, expected map[string]uint64) (err error) {
	time.Sleep(time.Second) // the most that figures lag
	metrics, err := server.Get(ctx, "/metrics")
	lines := dropLine.FindAllStringSubmatch(string(metrics), -1)
	if err != nil || len(lines) == 0 {
		return errors.Join(errors.New("the metrics show no drops"), err)
	}
	for _, line := range lines {
		got, _ := strconv.ParseFloat(line[2], 64)
		if want := expected[line[1]]; uint64(got) != want {
			err = errors.Join(err, fmt.Errorf("%s was counted %.0f times, and provoked %d times", line[1], got, want))
		} else if want > 0 {
			fmt.Printf("drops    %s %s, as provoked\n", humanize.Comma(int64(want)), line[1])
		}
	}
	return err
}

// checkFigures waits until only what the open links tell can be left, and holds
// the server's figures against the model.
func checkFigures(ctx context.Context, server *rig.Server, links *churn, when string) error {
	waiting, cancel := context.WithTimeout(ctx, expireAfter+3*time.Second)
	defer cancel()
	if err := errors.Join(every(waiting, time.Second, links.repeat), ctx.Err()); err != nil {
		return err
	}
	time.Sleep(time.Second)
	got, err := server.Horizon(ctx)
	if err != nil {
		return err
	}
	if want := links.model(); !slices.Equal(got.Hops, want) || got.Links != len(links.links) {
		return fmt.Errorf("%s, the server has %d links and\n%+v\nbut the model has %d and\n%+v", when, got.Links, got.Hops, len(links.links), want)
	}
	fmt.Printf("figures  exact at every hop %s: %s nodes, %s reported as sharing\n",
		when, humanize.Comma(int64(got.Direct.Nodes)), humanize.Comma(int64(got.Reported.Sharing)))
	return nil
}
