// Command bitcoin times a crawl of a simulated Bitcoin network in which nine of ten addresses are silent. It takes
// about four minutes, nearly all of them spent waiting for timeouts.
//
//	go run ./bench/bitcoin [-nodes 100000] [-silent 0.9] [-seed 1]
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
)

const latency = 200 * time.Millisecond

func main() {
	nodes := flag.String("nodes", "100000", "addresses in the network")
	silent := flag.String("silent", "0.9", "share of them that never answer")
	seed := flag.String("seed", "1", "varies the network")
	flag.Parse()
	if err := run("--nodes", *nodes, "--silent", *silent, "--random-seed", *seed); err != nil {
		fmt.Fprintln(os.Stderr, "bench/bitcoin:", err)
		os.Exit(1)
	}
}

func run(simFlags ...string) error {
	r, err := rig.New(context.Background())
	if err != nil {
		return err
	}
	defer r.Close()
	sim, err := rig.Start(rig.LoadSide, r.Horizond, append([]string{"sim", "--network", "bitcoin", "--latency", latency.String()}, simFlags...)...)
	if err != nil {
		return err
	}
	defer sim.Kill()
	seed, err := sim.Await(`ready (\S+)\n`)
	if err != nil {
		return err
	}
	truth, err := sim.Await(`true_size=(\d+)\s`)
	if err != nil {
		return err
	}
	live, _ := strconv.Atoi(truth) // digits

	out, start := filepath.Join(r.Dir, "crawl.jsonl"), time.Now()
	s, peak, err := measure(r.Horizond, "crawl", "--network", "bitcoin", "--seed", seed, "--out", out, "--json")
	if err != nil {
		return err
	}
	answers, err := answerTimes(out)
	if err != nil {
		return err
	}
	fmt.Printf("found %d of %d live nodes among %d addresses: %s, %s\n", s.Reachable, live, s.Discovered, s.Size.Headline(), s.Size.Basis)
	for _, percent := range []int{50, 90, 99, 100} {
		if n := (live*percent + 99) / 100; n <= len(answers) {
			fmt.Printf("%d%% of them after %.1f s\n", percent, answers[n-1].Sub(start).Seconds())
		}
	}
	// A silent address holds a worker for one timeout, and a live one for two answers.
	least := (time.Duration(s.Unreachable)*crawl.DefaultTimeout + time.Duration(s.Reachable)*2*latency) / crawl.DefaultWorkers
	fmt.Printf("ended after %.1f s and %d contacts, %.2f times the %.1f s that workers and timeout allow\n",
		s.Seconds, s.Size.Contacts, s.Seconds/least.Seconds(), least.Seconds())
	fmt.Printf("at most %d MiB resident\n", peak>>20)
	return nil
}

// measure runs a crawl on one processor, and returns its summary and the peak of its resident bytes.
func measure(program string, args ...string) (s crawl.Summary, peak int64, err error) {
	p, err := rig.Start(rig.ServerSide, program, args...)
	if err != nil {
		return s, 0, err
	}
	for _, now, _ := p.Resident(); now > 0; _, now, _ = p.Resident() {
		peak = now
		time.Sleep(100 * time.Millisecond)
	}
	if !p.Wait().Success() {
		return s, 0, fmt.Errorf("the crawl failed:\n%s", p.Output())
	}
	summary, err := p.Await(`(?m)^\{.*\}$`)
	if err == nil {
		err = json.Unmarshal([]byte(summary), &s)
	}
	return s, peak, err
}

// answerTimes returns when each live node's visit ended, in order.
func answerTimes(path string) (times []time.Time, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	err = record.Read(file, func(rec record.Record) {
		if rec.Status.Alive() {
			times = append(times, rec.Time)
		}
	})
	slices.SortFunc(times, time.Time.Compare)
	return times, err
}
