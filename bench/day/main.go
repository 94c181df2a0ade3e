// Command day runs a server for 24 hours of a fake clock among strict nodes that
// come and go. It fails if the server offends one, or is short of links.
//
//	go run ./bench/day
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"time"

	"github.com/horizond/horizond/engine"
)

func main() {
	var s settings
	flag.IntVar(&s.nodes, "nodes", 2000, "size of the network")
	flag.IntVar(&s.links, "links", 32, "the server's --links")
	flag.DurationVar(&s.length, "for", 24*time.Hour, "length of the run, on the fake clock")
	flag.DurationVar(&s.session, "session", time.Hour, "median time for which a node stays")
	flag.Float64Var(&s.busy, "busy", 0.3, "share of the nodes that are full")
	flag.Uint64Var(&s.seed, "seed", 1, "of the network")
	flag.UintVar(&s.hopsFlow, "hops-flow", uint(engine.DefaultConfig().HopsFlow), "the server's --hops-flow; below 4 the run must fail")
	flag.Parse()
	r, err := run(context.Background(), s)
	if err == nil {
		fmt.Print(r)
		err = r.check()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "day:", err)
		os.Exit(1)
	}
}

// result is what one run saw.
type result struct {
	settings
	offences map[string]int
	// Of all steps of the clock, those with at least 90% of the links.
	steps, wellLinked int
	linksEnded        int
	crawls, failed    int
}

func (r result) wellLinkedShare() float64 { return float64(r.wellLinked) / float64(r.steps) }

func (r result) String() string {
	return fmt.Sprintf("%v among %d nodes\noffences: %v\nat least 90%% of %d links: %.2f%% of the time\nlinks that ended: %d\ncrawls: %d, and %d that failed\n",
		r.length, r.nodes, r.offences, r.links, 100*r.wellLinkedShare(), r.linksEnded, r.crawls, r.failed)
}

func (r result) check() error {
	switch {
	case len(r.offences) > 0:
		return errors.New("the server committed offences")
	case r.wellLinkedShare() < 0.95:
		return errors.New("the server was short of links for over 5% of the time")
	case r.failed > 0 || r.crawls < int(r.length/crawlEvery):
		return errors.New("the server did not crawl on its schedule")
	}
	return nil
}
