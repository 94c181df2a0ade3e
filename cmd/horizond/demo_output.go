package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/demo"
	"github.com/horizond/horizond/internal/monitor/web"
)

func printSizesBesideTruth(w io.Writer, title string, r demoSize) {
	fmt.Fprintf(w, "Size of a simulated %s network\n\n", title)
	fmt.Fprintf(w, "  truth       %s nodes\n", comma(r.TrueSize))
	printCrawlRow(w, "full crawl", r.Crawl)
	if r.Sample != nil {
		printCrawlRow(w, "sample", *r.Sample)
	}
	printChains(w, r.Crawl.ChainsBySize())
}

func printCrawlRow(w io.Writer, name string, c crawl.Summary) {
	s := c.Size
	if s == nil {
		fmt.Fprintf(w, "  %-10s  no node answered\n", name)
		return
	}
	fmt.Fprintf(w, "  %-10s  %s (%s), from %s contacts in %.1f s\n", name, s.Headline(), s.Range(), comma(s.Contacts), c.Seconds)
	for _, warning := range s.Warnings {
		fmt.Fprintf(w, "  %-10s  Warning: %s\n", "", warning.Text)
	}
}

func printHorizonBesideTruth(w io.Writer, h web.Horizon, truth demo.Truth) {
	fmt.Fprintf(w, "\nOne node's view, through %s links. BearShare's horizon sums what they report, and so\n", comma(h.Links))
	fmt.Fprintf(w, "counts a node once for each: %s sharing nodes, where at least %s were seen.\n\n", comma(h.Horizon.Sharing), comma(h.AtLeast.Sharing))

	const columns = "%5s %10s %10s %10s %10s  %s\n"
	fmt.Fprintf(w, "%5s %21s %21s\n", "", "──── all nodes ────", "── sharing nodes ──")
	fmt.Fprintf(w, columns, "hop", "truth", "direct", "direct", "reported", "")
	largest, within := uint64(slices.Max(append([]int{1}, truth.Hops...))), 0
	for _, hop := range h.Hops {
		within += truth.At(hop.Hop)
		fmt.Fprintf(w, columns, comma(hop.Hop), comma(truth.At(hop.Hop)), comma(hop.Direct.Nodes),
			comma(hop.Direct.Sharing), comma(hop.Reported.Sharing), bar(hop.Direct.Nodes, largest))
	}
	fmt.Fprintf(w, columns, "all", comma(within), comma(h.Direct.Nodes), comma(h.Direct.Sharing), comma(h.Reported.Sharing), "")
}
