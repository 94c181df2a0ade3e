// Command size holds the sizes that crawls give against the simulator's truth.
//
//	go run ./bench/size table     the main networks and scenarios
//	go run ./bench/size sweep     each scenario at many settings, on each family of graph
//	go run ./bench/size strict N  the network N, simulated with --strict
//	go run ./bench/size cpu       the share of a crawl's CPU time that estimating takes
//	go test ./bench/size -v -slow 100   slow and silent networks, on a fake clock, which only a test can have
//
// The real crawl asks the simulator's nodes for their lists in memory, but for
// strict and cpu, which use sockets. HORIZOND_TEST_DATA names a folder that has
// topologies/p2p-Gnutella31.txt.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"

	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/sim/topology"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench/size:", err)
		os.Exit(1)
	}
}

func run() error {
	runs := flag.Int("runs", 100, "crawls of each network")
	seed := flag.Uint64("seed", 1000, "of the first graph and crawl")
	only := flag.String("only", "", "a regular expression for the networks' names")
	flag.Parse()
	wanted, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	if *runs < 1 {
		return errors.New("-runs must be at least 1")
	}
	var networks []network
	switch flag.Arg(0) {
	case "table":
		networks = table()
	case "sweep":
		networks = sweep()
	case "strict":
		protocol, err := all.Networks.Find(flag.Arg(1))
		if err != nil {
			return err
		}
		networks = []network{{name: protocol.Title + ", --strict", generate: topology.HeavyTailed, strict: &protocol}}
	case "cpu":
		return cpu(wanted)
	default:
		return errors.New("the parts are table, sweep, strict and cpu")
	}
	networks = slices.DeleteFunc(networks, func(n network) bool { return !wanted.MatchString(n.name) })

	fmt.Println("| network | truth | error | bias | ± | covers | warned | missed unwarned | within 10% | contacts |\n|---|---|---|---|---|---|---|---|---|---|")
	worst, worstName := -1, ""
	for _, n := range networks {
		score, err := n.score(*runs, *seed)
		if err != nil {
			return fmt.Errorf("%s: %w", n.name, err)
		}
		fmt.Printf("| %s | %s |\n", n.name, score)
		if score.missedUnwarned > worst {
			worst, worstName = score.missedUnwarned, n.name
		}
	}
	fmt.Printf("\nMost runs that missed the truth with no warning: %d of %d (%s).\n", worst, *runs, worstName)
	return nil
}
