package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/testutil"
)

// realNodes has the two crawlers take turns, and prints the medians. The nodes count the requests.
func realNodes(horizond string, nodes, runs int) error {
	servers, err := testutil.StartRealNodes(context.Background(), "kaddht", "-nodes", strconv.Itoa(nodes))
	if err != nil {
		return err
	}
	defer servers.Close()
	crawlers := []struct {
		name, program                     string
		args                              []string
		reached, requests, cpu, mib, wall []float64
	}{
		{name: "horizond", program: horizond, args: crawlArgs(servers.Ready)},
		{name: "kad-dht's crawler", program: servers.Program, args: []string{"-crawl", servers.Ready}},
	}
	for turn := range runs * len(crawlers) {
		c := &crawlers[turn%len(crawlers)]
		result, err := measure(c.program, c.args...)
		if err != nil {
			return err
		}
		requests, err := takeRequests(servers, turn)
		if err != nil {
			return err
		}
		c.reached, c.requests = append(c.reached, float64(result.Reachable)), append(c.requests, float64(requests)/float64(result.Reachable))
		c.cpu, c.wall = append(c.cpu, result.cpu.Seconds()), append(c.wall, result.wall.Seconds())
		c.mib = append(c.mib, float64(result.peakBytes)/(1<<20))
	}

	median := func(values []float64) float64 { return rig.SpreadOf(values).Median }
	fmt.Println("| crawler | fewest reached | requests a node | CPU time | peak memory | time |\n|---|---|---|---|---|---|")
	for _, c := range crawlers {
		fmt.Printf("| %s | %.0f | %.1f | %.2f s | %.0f MiB | %.1f s |\n",
			c.name, rig.SpreadOf(c.reached).Min, median(c.requests), median(c.cpu), median(c.mib), median(c.wall))
	}
	ours, theirs := crawlers[0], crawlers[1]
	fmt.Printf("| ratio | | %.2f | %.2f | %.2f | %.2f |\n", median(ours.requests)/median(theirs.requests),
		median(ours.cpu)/median(theirs.cpu), median(ours.mib)/median(theirs.mib), median(ours.wall)/median(theirs.wall))
	return nil
}

// takeRequests returns how many requests the servers have had since the last call.
func takeRequests(servers *testutil.RealNodes, turn int) (total int, err error) {
	path := filepath.Join(filepath.Dir(servers.Program), fmt.Sprintf("turn%d.json", turn))
	fmt.Fprintln(servers.Stdin, path)
	if _, err := servers.Await("wrote " + regexp.QuoteMeta(path)); err != nil {
		return 0, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	var truths []struct{ Requests map[string]int }
	err = json.Unmarshal(text, &truths)
	for _, truth := range truths {
		total += truth.Requests["FIND_NODE"]
	}
	return total, err
}
