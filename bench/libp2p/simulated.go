package main

import (
	"fmt"
	"math"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/child"
)

type simulation struct {
	*child.Process
	seed  string
	truth int
}

func simulate(horizond string, nodes, randomSeed int) (s simulation, err error) {
	s.Process, err = rig.Start(rig.Anywhere, horizond, "sim", "--network", "ipfs", "--nodes", strconv.Itoa(nodes),
		"--silent", "0.5", "--latency", "200ms", "--random-seed", strconv.Itoa(randomSeed+1))
	if err != nil {
		return s, err
	}
	var truth string
	if s.seed, err = s.Await(`ready (\S+)\n`); err == nil {
		truth, err = s.Await(`true_size=(\d+) `)
	}
	if err != nil {
		s.Kill()
		return s, err
	}
	s.truth, err = strconv.Atoi(truth)
	return s, err
}

func full(horizond string, nodes int) error {
	s, err := simulate(horizond, nodes, 0)
	if err != nil {
		return err
	}
	defer s.Kill()
	c, err := measure(horizond, crawlArgs(s.seed)...)
	if err != nil {
		return err
	}
	simulatorCPU, _ := s.CPU() // 0 where the system does not tell
	fmt.Printf("found %d of %d answering nodes (%s) with %d requests and dials in %.0f s and %d MiB\n",
		c.Reachable, s.truth, c.Size.Basis, c.Size.Contacts, c.wall.Seconds(), c.peakBytes>>20)
	fmt.Printf("CPU time: %.0f s for the crawl, %.0f s for the simulator\n", c.cpu.Seconds(), simulatorCPU.Seconds())
	return nil
}

// accuracy gives each group of estimates a network of its own, so that no one set of IDs decides the result.
func accuracy(horizond string, nodes, runs int) error {
	const atOnce = 10 // an estimate spends most of its time waiting
	var biases, errs, widths, seconds []float64
	covered, claimed := 0, 0
	for done := 0; done < runs; done += atOnce {
		s, err := simulate(horizond, nodes, done)
		if err != nil {
			return err
		}
		results := make([]crawled, min(atOnce, runs-done))
		var group errgroup.Group
		for i := range results {
			group.Go(func() (err error) {
				results[i], err = measure(horizond, crawlArgs(s.seed, "--budget", "3000")...)
				return err
			})
		}
		err = group.Wait()
		if s.Kill(); err != nil {
			return err
		}
		for _, c := range results {
			got := c.Size
			bias := 100 * float64(got.Nodes-s.truth) / float64(s.truth)
			biases, errs, seconds = append(biases, bias), append(errs, math.Abs(bias)), append(seconds, c.Seconds)
			if got.Basis == size.Estimate {
				claimed++
			}
			if got.High != nil {
				widths = append(widths, 50*float64(*got.High-got.Low)/float64(got.Nodes))
				if got.Low <= s.truth && s.truth <= *got.High {
					covered++
				}
			}
		}
		fmt.Printf("%d runs, %d with the basis estimate: %d intervals hold the truth; medians: error %.1f%%, bias %+.1f%%, half-width %.1f%%, %.0f s\n",
			len(errs), claimed, covered, rig.SpreadOf(errs).Median, rig.SpreadOf(biases).Median, rig.SpreadOf(widths).Median, rig.SpreadOf(seconds).Median)
	}
	return nil
}
