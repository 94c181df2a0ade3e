package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/sim/demo"
)

func printHorizonBesideTruth(w io.Writer, h web.Horizon, truth demo.Truth) {
	fmt.Fprintf(w, "Horizon: from %s (at least) to %s (BearShare's figure) sharing nodes within %d hops.\n",
		comma(h.AtLeast.Sharing), comma(h.Horizon.Sharing), len(h.Hops))
	fmt.Fprintf(w, "The views of the %s links overlap, so what they report counts a node once for each link.\n\n", comma(h.Links))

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

func printCrawlsBesideTruth(w io.Writer, r demoResult, truth demo.Truth) {
	estimate := "none: the sample is too small"
	if r.Sample.Estimate != nil {
		estimate = estimateText(r.Sample.Estimate)
	}
	fmt.Fprintln(w, "\nThe whole network that this node is connected to:")
	fmt.Fprintf(w, "  truth       %s nodes, %s edges\n", comma(truth.Nodes), comma(truth.Edges))
	fmt.Fprintf(w, "  full crawl  %s nodes, %s edges, in %.1f s\n", comma(r.Crawl.Reachable), comma(r.Crawl.Edges), r.Crawl.Seconds)
	fmt.Fprintf(w, "  estimate    %s, from %s visits\n", estimate, comma(r.Sample.Reachable))
}
