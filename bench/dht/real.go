package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/dht/dhttest"
)

// realNodes crawls and samples a swarm of libtorrent nodes.
func realNodes(nodes, runs int) error {
	const budget = 3000
	dir, err := os.MkdirTemp("", "horizond-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	swarm, err := dhttest.Start(context.Background(), nodes, 4, dir)
	if err != nil {
		return err
	}
	defer swarm.Stop()

	report, err := crawlHere(crawl.Config{}, swarm.Addrs[0])
	if err != nil {
		return err
	}
	fmt.Printf("full crawl: %s of %d (%s) from %d queries; agents %v\n", report.Size.Headline(), nodes, report.Size.Basis, report.Size.Contacts, report.Agents)
	var reports []crawl.Report
	for range runs {
		report, err := crawlHere(crawl.Config{Budget: budget, RandomSeed: rand.Uint64()}, swarm.Addrs[rand.N(nodes)])
		if err != nil {
			return err
		}
		reports = append(reports, report)
		fmt.Printf("budget %d: %s (%s) in %.1f s\n", budget, report.Size.Headline(), report.Size.Range(), report.Seconds)
	}
	fmt.Println("error / bias / half-width / coverage, in %:", summarise(reports, nodes))
	fmt.Println("nodes that ban us:", len(swarm.Banning()))
	return nil
}
