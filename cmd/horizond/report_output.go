package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/text/safetext"
)

func printReport(w io.Writer, r *report.Report) {
	for i, n := range r.Networks {
		if i > 0 {
			fmt.Fprintln(w)
		}
		crawls := r.CrawlsOf(n.Network)
		latest, graphed := report.Latest(crawls)
		printLatestSize(w, n.Network, latest.Size)
		printChains(w, latest.ChainSizes)
		printSavedCrawls(w, crawls)
		printComparisons(w, r.ComparisonsOf(n.Network))
		printBars(w, "Clients", largestFirst(n.Clients))
		printBars(w, "Versions", largestFirst(n.Versions))
		printBars(w, "Transports", largestFirst(n.Transports))
		printBars(w, "Protocols", largestFirst(n.Protocols))
		printBars(w, "Countries", largestFirst(n.Countries))
		printBars(w, "Autonomous systems", largestFirst(namedSystems(n.Counts)))
		printBars(w, "Visits that failed", largestFirst(latest.Errors))
		printChurn(w, n)
		printTraits(w, n, latest.RoundTrips)
		printGraph(w, graphed.Graph)
		printSessions(w, n.Survival)
		for _, note := range n.Notes {
			fmt.Fprintf(w, "\n%s\n", note)
		}
	}
}

func printLatestSize(w io.Writer, network string, latest *size.Size) {
	if network == census.Unknown {
		network = "the network"
	}
	if latest == nil {
		fmt.Fprintf(w, "Size of %s: not known, since no node gave a usable answer.\n", network)
		return
	}
	fmt.Fprintf(w, "Size of %s: %s (%s).\n", network, latest.Headline(), latest.Range())
	for _, warning := range latest.Warnings {
		fmt.Fprintln(w, "Warning:", warning.Text)
	}
}

// maxPrintedPath bounds the name of a file.
const maxPrintedPath = 200

func printSavedCrawls(w io.Writer, crawls []report.Crawl) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "\ntime (UTC)\tsize\tanswered\tjoined\tleft\tstayed\tnot known\t  file")
	for _, c := range crawls {
		when, nodes, change := "-", "failed", "\t\t\t"
		if c.Time != nil {
			when = c.Time.Format(time.DateTime)
		}
		if c.Size != nil {
			nodes = c.Size.Headline()
		}
		if ch := c.Change; ch != nil {
			change = strings.Join([]string{comma(ch.Joined), comma(ch.Left), comma(ch.Stayed), comma(ch.Unknown)}, "\t")
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t  %s\n", when, nodes, comma(c.Answered), change, safetext.Clean(c.File, maxPrintedPath))
	}
	_ = table.Flush() // as with the other output, a closed pipe ends the process
}

func namedSystems(counts census.Counts) map[string]int {
	named := map[string]int{}
	for asn, nodes := range counts.ASNs {
		if asn != census.Other {
			asn = strings.TrimSpace("AS" + asn + " " + counts.ASNames[asn])
		}
		named[asn] = nodes
	}
	return named
}

func printSessions(w io.Writer, s census.Survival) {
	if s.Ended+s.Censored == 0 {
		return
	}
	length := func(seconds *float64) time.Duration {
		return time.Duration(*seconds * float64(time.Second)).Round(100 * time.Millisecond)
	}
	median := "too few have ended for a median"
	if s.Median != nil {
		median = fmt.Sprintf("median %v, likely from %v to %v", length(s.Median), length(s.Low), length(s.High))
	}
	fmt.Fprintf(w, "\nSessions: %s (%s ended, %s censored, %s left out since their start was not seen).\n",
		median, comma(s.Ended), comma(s.Censored), comma(s.Untimed))
}

// printComparisons names a few of the nodes that the latest comparison has on one side alone.
func printComparisons(w io.Writer, comparisons []report.Comparison) {
	const named = 5
	if len(comparisons) == 0 {
		return
	}
	c := comparisons[len(comparisons)-1]
	c.NameSides()
	fmt.Fprintf(w, "\nTwo vantage points at %s UTC, %.0f s apart: %s nodes answered both", c.Time.Format(time.DateTime), c.SecondsApart, comma(c.Both))
	if c.SizesDisagree {
		fmt.Fprint(w, ", and the sizes disagree")
	}
	fmt.Fprintln(w, ".")
	for _, side := range []report.Side{c.Main, c.Other} {
		fmt.Fprintf(w, "  %s reached from %s alone", comma(len(side.Alone)), safetext.Clean(side.Vantage, maxPrintedPath))
		for _, key := range side.Alone[:min(len(side.Alone), named)] {
			fmt.Fprint(w, "  ", key)
		}
		if len(side.Alone) > named {
			fmt.Fprint(w, "  … (--json has all)")
		}
		fmt.Fprintln(w)
	}
	if c.Unknown > 0 {
		fmt.Fprintf(w, "  %s answered one, and were not visited by the other\n", comma(c.Unknown))
	}
}

// maxPrintedRows bounds a list that --json has in full.
const maxPrintedRows = 10

func printChurn(w io.Writer, n report.Network) {
	p := n.Presence
	if p == nil {
		return
	}
	printBars(w, fmt.Sprintf("Nodes over %s full crawls", comma(n.FullCrawls)),
		[]barRow{{"always on", p.AlwaysOn}, {"come and go", p.ComeAndGo}, {"seen once", p.SeenOnce}})
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "\nnodes\talways on\tjoined\tleft\tleave rate\t  client")
	for _, c := range n.ClientChurn[:min(len(n.ClientChurn), maxPrintedRows)] {
		share := "-"
		if c.LeftShare != nil {
			share = fmt.Sprintf("%.1f%%", 100**c.LeftShare)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t  %s\n", comma(c.Nodes()), comma(c.AlwaysOn), comma(c.Joined), comma(c.Left), share, c.Client)
	}
	_ = table.Flush()
}

func printTraits(w io.Writer, n report.Network, rtt *report.RoundTrips) {
	var versions []barRow
	for _, v := range n.NewVersions[:min(len(n.NewVersions), maxPrintedRows)] {
		versions = append(versions, barRow{v.Version, v.Nodes})
	}
	printBars(w, "Versions that the first crawl did not meet", versions)
	if s := n.ASShares; s != nil {
		fmt.Fprintf(w, "\nOf %s ASes, the largest has %.1f%% of the nodes, the largest 5 have %.1f%%, and the largest 10 have %.1f%%.\n",
			comma(s.ASes), 100*s.Largest, 100*s.Largest5, 100*s.Largest10)
	}
	if rtt != nil {
		fmt.Fprintf(w, "\nRound trips: median %.1f ms, 90th percentile %.1f ms, 99th percentile %.1f ms.\n", rtt.P50, rtt.P90, rtt.P99)
	}
}

func printGraph(w io.Writer, g *report.Graph) {
	if g == nil {
		return
	}
	fmt.Fprintln(w, "\nThe graph of answering nodes, in the latest full crawl")
	row := func(name, value, note string) {
		if nodes := g.Sampled[strings.ReplaceAll(name, " ", "_")]; nodes > 0 {
			note = "from a sample of " + comma(nodes) + " nodes"
		}
		fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("  %-14s %10s  %s", name, value, note), " "))
	}
	if g.Edges > 0 {
		row("nodes", comma(g.Nodes), "")
		row("edges", comma(g.Edges), "")
		row("components", comma(g.Components), "the largest has "+comma(g.Largest)+" nodes")
		row("most links", comma(g.Degrees[len(g.Degrees)-1].Degree), fmt.Sprintf("the mean is %.2f", 2*float64(g.Edges)/float64(g.Nodes)))
		row("triangles", comma(g.Triangles), "")
		row("clustering", fmt.Sprintf("%.3g", g.Clustering), "")
		if g.Assortativity != nil {
			row("assortativity", fmt.Sprintf("%.3f", *g.Assortativity), "")
		}
		row("mean path", fmt.Sprintf("%.2f", *g.MeanPath), "")
		row("diameter", comma(g.DiameterAtLeast), "at least")
		r := g.Resilience[len(g.Resilience)/10]
		fmt.Fprintf(w, "Without %.0f%% of the nodes, the largest component has %s if they go at random, and %s if the best linked go.\n",
			100*r.Removed, comma(r.Random), comma(r.ByDegree))
	}
	if g.Note != "" {
		fmt.Fprintln(w, g.Note)
	}
}
