package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/testutil/churntest"
)

// churn has a server crawl the simulator 100 times over real sockets, by a fake clock.
func churn(ctx context.Context, _ string, nodes int) error {
	const intervals = 10
	run, err := churntest.Start(ctx, churntest.Config{Nodes: nodes, Churn: sim.Churn{Median: intervals * churntest.Interval, Shape: 0.5}})
	if err != nil {
		return err
	}
	defer run.Close()
	for range 100 {
		if err := run.Next(ctx); err != nil {
			return err
		}
	}
	s := run.Overview().Survival
	if s.Median == nil || s.SeenMedian == nil {
		return errors.New("the server found no median")
	}
	inIntervals := func(seconds *float64) float64 { return *seconds / churntest.Interval.Seconds() }
	fmt.Printf("  the median is %d intervals; found %.1f, or %.1f without the %.0f%% that were missed; %d sessions ended\n",
		intervals, inIntervals(s.Median), inIntervals(s.SeenMedian), 100*s.Missed, s.Ended)
	return figure("error of the median", 100*math.Abs(inIntervals(s.Median)/intervals-1), 15, "%")
}
