package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
)

// full runs the bare loop before and after a full crawl. They have one processor,
// and the simulator has the others.
func full(nodes int, horizond string) error {
	if horizond == "" {
		r, err := rig.New(context.Background())
		if err != nil {
			return err
		}
		defer r.Close()
		horizond = r.Horizond
	}
	sim, err := rig.Start(rig.LoadSide, horizond, "sim", "--network", "dht", "--nodes", strconv.Itoa(nodes))
	if err != nil {
		return err
	}
	defer sim.Kill()
	seed, err := sim.Await(`ready (\S+)\n`)
	if err != nil {
		return err
	}
	before, err := bareRate(seed, nodes)
	if err != nil {
		return err
	}
	summary, peak, err := measureCrawl(horizond, seed)
	if err != nil {
		return err
	}
	after, err := bareRate(seed, nodes)
	if err != nil {
		return err
	}
	rate := float64(summary.Size.Contacts) / summary.Seconds
	fmt.Printf("found %d of %d nodes (%.3f%%, %s) with %d queries in %.1f s and %d MiB\n", summary.Reachable, nodes,
		100*float64(summary.Reachable)/float64(nodes), summary.Size.Basis, summary.Size.Contacts, summary.Seconds, peak>>20)
	fmt.Printf("crawl %.0f queries/s, bare loop %.0f before and %.0f after, ratio %.2f\n", rate, before, after, 2*rate/(before+after))
	return nil
}

func measureCrawl(horizond, seed string) (summary crawl.Summary, peak int64, err error) {
	p, err := rig.Start(rig.ServerSide, horizond, "crawl", "--network", "dht", "--json", "--seed", seed)
	if err != nil {
		return summary, 0, err
	}
	for _, latest, _ := p.Resident(); latest > 0; _, latest, _ = p.Resident() {
		peak = latest
		time.Sleep(10 * time.Millisecond)
	}
	p.Wait()
	text, err := p.Await(`(?m)^\{.*"size":\{.*\}$`)
	if err != nil {
		return summary, 0, err
	}
	return summary, peak, json.Unmarshal([]byte(text), &summary)
}

func bareRate(seed string, nodes int) (float64, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	p, err := rig.Start(rig.ServerSide, self, "bare", "-nodes", strconv.Itoa(nodes), seed)
	if err != nil {
		return 0, err
	}
	p.Wait()
	rate, err := p.Await(`^(\d+)\n`)
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(rate, 64)
}
