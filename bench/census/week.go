package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim/topology"
)

func week(ctx context.Context, dir string, nodes int) error {
	const hours = 7 * 24
	if err := writeCrawls(dir, topology.Random(nodes, 1), hours); err != nil {
		return err
	}
	seconds, _, err := timeReport(ctx, dir, "--html", filepath.Join(dir, "week.html"))
	return errors.Join(err, figure(fmt.Sprint(hours, " gzipped crawls, with --html"), seconds, 60, "s"))
}

func graph(ctx context.Context, dir string, nodes int) error {
	if err := writeCrawls(dir, topology.Random(nodes, 1), 1); err != nil {
		return err
	}
	seconds, mebibytes, err := timeReport(ctx, dir, "--graph")
	return errors.Join(err, figure("one gzipped crawl, with --graph", seconds, 60, "s"), figure("its peak memory", mebibytes, 1024, "MiB"))
}

func timeReport(ctx context.Context, args ...string) (seconds, mebibytes float64, err error) {
	r, err := rig.New(ctx)
	if err != nil {
		return 0, 0, err
	}
	defer r.Close()
	start := time.Now()
	p, err := rig.Start(rig.Anywhere, r.Horizond, append([]string{"report"}, args...)...)
	if err != nil {
		return 0, 0, err
	}
	defer p.Kill()
	for ticks := time.Tick(20 * time.Millisecond); ; <-ticks {
		_, peak, err := p.Resident()
		if err != nil || peak == 0 { // it has ended
			break
		}
		seconds, mebibytes = time.Since(start).Seconds(), float64(peak)/(1<<20)
	}
	_, err = p.Await(`Size of gnutella`)
	return seconds, mebibytes, err
}

// writeCrawls saves a full crawl of each hour. Of the places in the graph, half keep their node. The node of each other
// one is away for about a fifth of the time, more so at night, and is now and then replaced.
func writeCrawls(dir string, graph *topology.Graph, hours int) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	random, occupant, away := rand.New(rand.NewPCG(1, 0)), make([]int, graph.Len()), make([]bool, graph.Len())
	for place := range occupant {
		occupant[place] = place
	}
	for hour := range hours {
		leaving := 0.05 + 0.03*math.Sin(2*math.Pi*float64(hour)/24)
		for place := 1; place < len(occupant) && hour > 0; place += 2 {
			switch chance := random.Float64(); {
			case !away[place]:
				away[place] = chance < leaving
			case chance < 0.05:
				away[place], occupant[place] = false, occupant[place]+graph.Len()
			case chance < 0.2:
				away[place] = false
			}
		}
		start := time.Date(2026, 1, 5, hour, 0, 0, 0, time.UTC)
		out, err := record.Create(filepath.Join(dir, start.Format("gnutella-20060102T150405Z.jsonl.gz")))
		if err != nil {
			return err
		}
		for place := range topology.Node(graph.Len()) {
			rec := recordOf(occupant[place])
			rec.Time, rec.RTT = start.Add(time.Duration(place)*time.Millisecond), math.Round(120e3*math.Exp(0.8*random.NormFloat64()))/1e3
			if int(place)%hours < hour-hours/2 && rec.Agent < "ClientC" {
				rec.Agent = rec.Agent[:len("ClientA")] + "/2.0 (bench)"
			}
			for _, other := range graph.Neighbours(place) {
				rec.Peers = append(rec.Peers, node.At(addrOf(occupant[other])))
			}
			if away[place] {
				failure := []crawl.Class{crawl.Timeout, crawl.Timeout, crawl.Refused}[place%3]
				rec = record.Record{Addr: rec.Addr, Status: record.Unreachable, Error: string(failure), Time: rec.Time, Network: rec.Network}
			}
			out.Write(rec)
		}
		if err := out.Close(); err != nil {
			return err
		}
	}
	return nil
}
