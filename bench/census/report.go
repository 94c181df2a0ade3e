package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim/topology"
)

func report(ctx context.Context, dir string, nodes int) error {
	r, err := rig.New(ctx)
	if err != nil {
		return err
	}
	defer r.Close()
	graph := topology.HeavyTailed(nodes, 1)
	var misses []error
	for _, format := range []string{"jsonl", "csv", "graphml"} {
		if err := errors.Join(os.RemoveAll(dir), os.MkdirAll(dir, 0o700)); err != nil {
			return err
		}
		args := []string{"report", "--json", "--html", filepath.Join(dir, "report.html")}
		for hour := range 10 {
			args = append(args, filepath.Join(dir, fmt.Sprint(hour, ".", format)))
			if err := writeCrawl(args[len(args)-1], graph, hour); err != nil {
				return err
			}
		}
		command, start := exec.CommandContext(ctx, r.Horizond, args...), time.Now()
		if out, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, out)
		}
		misses = append(misses, figure(fmt.Sprintf("ten .%s files of %d edges, with --html", format, graph.Edges()), time.Since(start).Seconds(), 10, "s"))
	}
	return errors.Join(misses...)
}

// writeCrawl saves a full crawl of graph, in which 5% of the nodes are new each hour.
func writeCrawl(path string, graph *topology.Graph, hour int) (err error) {
	nodeAt := func(place topology.Node) int { return int(place) + (hour+int(place)%20)/20*graph.Len() }
	saved := crawl.NewGraph("gnutella")
	saved.Out, err = record.Create(path)
	if err != nil {
		return err
	}
	frontier := crawl.NewFrontier(saved, crawl.Config{})
	for place := range topology.Node(graph.Len()) {
		rec := recordOf(nodeAt(place))
		rec.Time, rec.RTT = time.Date(2026, 1, 1, hour, 0, 0, int(place)*1000, time.UTC), 12.345
		for _, other := range graph.Neighbours(place) {
			rec.Peers = append(rec.Peers, node.At(addrOf(nodeAt(other))))
		}
		frontier.Add(rec)
	}
	return saved.Close()
}
