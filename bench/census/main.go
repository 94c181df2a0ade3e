// Command census measures the census.
//
//	go run ./bench/census                  all the parts
//	go run ./bench/census million [NODES]  storing one crawl, and reading it over HTTP
//	go run ./bench/census month [NODES]    the file after 720 hourly crawls with 5% churn
//	go run ./bench/census report [NODES]   `horizond report` on ten crawls, in each format
//	go run ./bench/census week [NODES]     `horizond report --html` on a week of hourly crawls
//	go run ./bench/census graph [NODES]    `horizond report --graph` on one crawl
//	go run ./bench/census churn [NODES]    40 days of full crawls and of samples, against the simulator
//	go run ./bench/census median [NODES]   the interval of the median session, in ten seeds
//
// It fails if a figure misses its target. The targets are for the default sizes.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
)

var parts = []struct {
	name  string
	nodes int
	run   func(ctx context.Context, dir string, nodes int) error
}{{"million", 1_000_000, million}, {"report", 100_000, report}, {"week", 20_000, week}, {"graph", 1_000_000, graph}, {"churn", 100, churn}, {"median", 100, median}, {"month", 100_000, month}}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench/census:", err)
		os.Exit(1)
	}
}

func run(args []string) (err error) {
	dir, err := os.MkdirTemp("", "horizond-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	var outcomes []error
	for _, part := range parts {
		if len(args) > 0 && args[0] != part.name {
			continue
		}
		if len(args) > 1 {
			part.nodes, err = strconv.Atoi(args[1])
			if err != nil || part.nodes < 100 {
				return fmt.Errorf("%q is not a number of nodes from 100 up", args[1])
			}
		}
		fmt.Printf("%s, with %d nodes\n", part.name, part.nodes)
		outcomes = append(outcomes, part.run(context.Background(), dir+"/"+part.name, part.nodes))
	}
	if outcomes == nil {
		return errors.New("the parts are million, report, week, graph, churn, median and month")
	}
	return errors.Join(outcomes...)
}

// figure prints a value, and returns an error if it is above its target.
func figure(name string, value, target float64, unit string) error {
	fmt.Printf("  %-58s %8.1f %-3s (at most %g)\n", name, value, unit, target)
	if value > target {
		return fmt.Errorf("%s: %.1f %s is over %g", name, value, unit, target)
	}
	return nil
}
