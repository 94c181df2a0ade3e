// Command ethereum crawls a simulated discovery network with dead nodes and loss, in full and by samples, and holds
// the results against the truth. Most of its time goes into secp256k1, on both sides.
//
//	go run ./bench/ethereum [-network discv5] [-nodes 50000] [-full] [-samples 40] [-seed 1]
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
)

var (
	network = flag.String("network", "discv5", "discv4 or discv5")
	nodes   = flag.String("nodes", "50000", "nodes in the network, of which 40% are dead")
	seed    = flag.String("seed", "1", "varies the network")
	full    = flag.Bool("full", true, "make a full crawl")
	program = flag.String("horizond", "", "the build to measure (default: build the working tree)")
	samples = flag.Int("samples", 40, "estimates to make from 3,000 requests each")
)

// samplesAtOnce overlaps the samples' waits for dead nodes.
const samplesAtOnce = 8

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench/ethereum:", err)
		os.Exit(1)
	}
}

func newRig() (*rig.Rig, error) {
	if *program != "" {
		return rig.With(*program)
	}
	return rig.New(context.Background())
}

func run() error {
	r, err := newRig()
	if err != nil {
		return err
	}
	defer r.Close()
	sim, err := rig.Start(rig.LoadSide, r.Horizond,
		"sim", "--network", *network, "--nodes", *nodes, "--random-seed", *seed, "--dead", "0.4", "--loss", "0.05")
	if err != nil {
		return err
	}
	defer sim.Kill()
	first, err := sim.Await(`ready (\S+)\n`)
	if err != nil {
		return err
	}
	truth, err := sim.Await(`true_size=(\d+)\s`)
	if err != nil {
		return err
	}
	b := bench{program: r.Horizond, seed: first}
	b.live, _ = strconv.Atoi(truth) // digits
	if *full {
		if err := b.crawlInFull(); err != nil {
			return err
		}
	}
	return b.estimate()
}

type bench struct {
	program, seed string
	live          int
	chains        map[string]int // as the full crawl counted them
}

// outcome is a crawl's summary and its cost.
type outcome struct {
	crawl.Summary
	peakBytes int64
	cpu       time.Duration
}

func (b *bench) crawl(flags ...string) (o outcome, err error) {
	args := append([]string{"crawl", "--network", *network, "--seed", b.seed, "--json"}, flags...)
	p, err := rig.Start(rig.ServerSide, b.program, args...)
	if err != nil {
		return o, err
	}
	for _, peak, _ := p.Resident(); peak > 0; _, peak, _ = p.Resident() {
		o.peakBytes = peak
		time.Sleep(100 * time.Millisecond)
	}
	state := p.Wait()
	if !state.Success() {
		return o, fmt.Errorf("the crawl failed:\n%s", p.Output())
	}
	o.cpu = state.UserTime() + state.SystemTime()
	summary, err := p.Await(`(?m)^\{.*\}$`)
	return o, errors.Join(err, json.Unmarshal([]byte(summary), &o.Summary))
}

func (b *bench) crawlInFull() error {
	o, err := b.crawl()
	if err != nil {
		return err
	}
	b.chains = o.Chains
	fmt.Printf("full crawl: %d of %d live nodes (%s), %d missed, %d edges\n",
		o.Reachable, b.live, o.Size.Basis, b.live-o.Reachable, o.Edges)
	fmt.Printf("  %d packets in %.0f s, %.0f s of processor time, at most %d MiB resident\n",
		o.Size.Contacts, o.Seconds, o.cpu.Seconds(), o.peakBytes>>20)
	fmt.Println(" ", o.Figures, o.Size.Warnings)
	return nil
}

func (b *bench) estimate() error {
	if *samples == 0 {
		return nil
	}
	outcomes := make([]outcome, *samples)
	var group errgroup.Group
	group.SetLimit(samplesAtOnce)
	for i := range outcomes {
		group.Go(func() (err error) {
			outcomes[i], err = b.crawl("--budget", "3000")
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	var misses []float64
	var bias float64
	var held, chainsHeld, chains int
	for _, o := range outcomes {
		miss := 100 * float64(o.Size.Nodes-b.live) / float64(b.live)
		misses, bias = append(misses, math.Abs(miss)), bias+miss/float64(len(outcomes))
		if o.Size.High != nil && o.Size.Low <= b.live && b.live <= *o.Size.High {
			held++
		}
		for chain, truth := range b.chains {
			if e := o.ChainSizes[chain]; e.Low <= truth && truth <= e.High {
				chainsHeld++
			}
			chains++
		}
	}
	fmt.Printf("%d samples: median error %.1f%%, mean %+.1f%%; %d intervals hold the truth\n",
		len(outcomes), rig.SpreadOf(misses).Median, bias, held)
	if chains > 0 {
		fmt.Printf("  %d of %d chains' intervals hold the full crawl's count\n", chainsHeld, chains)
	}
	return nil
}
