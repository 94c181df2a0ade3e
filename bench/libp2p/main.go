// Command libp2p measures how fast and how well horizond sizes a libp2p network.
//
//	go run ./bench/libp2p real [-nodes 1000] [-runs 5]         real kad-dht nodes, beside kad-dht's own crawler
//	go run ./bench/libp2p full [-nodes 30000]                  a full crawl, with half the nodes silent, at 200 ms
//	go run ./bench/libp2p accuracy [-nodes 30000] [-runs 100]  estimates of that network from 3,000 requests
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench/libp2p:", err)
		os.Exit(1)
	}
}

var errUsage = errors.New("the parts are real, full and accuracy")

func run(args []string) error {
	if len(args) == 0 {
		return errUsage
	}
	flags := flag.NewFlagSet(args[0], flag.ExitOnError)
	nodes := flags.Int("nodes", 0, "size of the network")
	runs := flags.Int("runs", 0, "crawls or estimates to make")
	horizond := flags.String("horizond", "", "a binary to use, rather than building one")
	_ = flags.Parse(args[1:]) // exits on an error
	if *horizond == "" {
		r, err := rig.New(context.Background())
		if err != nil {
			return err
		}
		defer r.Close()
		*horizond = r.Horizond
	}
	switch args[0] {
	case "real":
		return realNodes(*horizond, cmp.Or(*nodes, 1000), cmp.Or(*runs, 5))
	case "full":
		return full(*horizond, cmp.Or(*nodes, 30_000))
	case "accuracy":
		return accuracy(*horizond, cmp.Or(*nodes, 30_000), cmp.Or(*runs, 100))
	}
	return errUsage
}

// crawled is what a crawler printed, and what it cost.
type crawled struct {
	crawl.Summary
	cpu, wall time.Duration
	peakBytes int64
}

// measure runs a crawler, which ends by printing a line of JSON with the field "reachable".
func measure(program string, args ...string) (c crawled, err error) {
	start := time.Now()
	p, err := rig.Start(rig.Anywhere, program, args...)
	if err != nil {
		return c, err
	}
	for _, peak, _ := p.Resident(); peak > 0; _, peak, _ = p.Resident() {
		c.peakBytes = peak
		time.Sleep(10 * time.Millisecond)
	}
	state := p.Wait()
	c.cpu, c.wall = state.UserTime()+state.SystemTime(), time.Since(start)
	line, err := p.Await(`(?m)^\{.*"reachable":.*\}$`)
	if err != nil {
		return c, err
	}
	return c, json.Unmarshal([]byte(line), &c.Summary)
}

func crawlArgs(seed string, more ...string) []string {
	return append([]string{"crawl", "--network", "ipfs", "--json", "--seed", seed}, more...)
}
