package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/crawl"
)

func progressLine(p crawl.Progress) string {
	return fmt.Sprintf("found %s  visited %s  queued %s  %s/s", comma(p.Found), comma(p.Visited), comma(p.Queued), comma(p.PerSecond))
}

// noEstimate says why a report has no estimate, or is empty if it has one.
func (c *crawlCmd) noEstimate(r crawl.Report, interrupted bool) string {
	switch {
	case r.Estimate != nil:
		return ""
	case c.Budget > 0 && !interrupted:
		return "the sample is too small to estimate the size; try a larger --budget"
	case c.Budget > 0:
		return "the crawl was stopped while its sample was too small"
	case c.Job != "":
		return "this worker was stopped early; the same --job carries on"
	}
	return "the crawl was stopped early; --resume carries on from a .jsonl file"
}

func estimateText(e *crawl.Estimate) string {
	return fmt.Sprintf("about %s nodes (95%% interval: %s to %s)", comma(e.Nodes), comma(e.Low), comma(e.High))
}

func printCrawl(w io.Writer, r crawl.Report, whyNoEstimate string) {
	visits := r.Reachable + r.Unreachable
	switch {
	case r.Complete:
		fmt.Fprintf(w, "Size of %s: %s reachable, by a full crawl.\n", r.Network, comma(r.Reachable))
	case r.Estimate != nil:
		fmt.Fprintf(w, "Size of %s: %s, from %s visits.\n", r.Network, estimateText(r.Estimate), comma(visits))
	default:
		fmt.Fprintf(w, "Size of %s: at least %s reachable. No estimate: %s.\n", r.Network, comma(r.Reachable), whyNoEstimate)
	}
	fmt.Fprintln(w)
	row := func(name string, n int, note string) { fmt.Fprintf(w, "  %-12s %10s  %s\n", name, comma(n), note) }
	row("discovered", r.Discovered, "addresses, in "+fmt.Sprintf("%.1f s", r.Seconds))
	row("reachable", r.Reachable, "answered, "+comma(r.Busy)+" of them that they are busy")
	row("unreachable", r.Unreachable, "did not answer")
	row("leaves", r.Leaves, "counted, never dialled")
	if left := r.Discovered - visits - r.Leaves; left > 0 && r.Complete {
		row("not visited", left, "excluded, out of the seeds' scope, or from a list of dead addresses")
	} else if left > 0 {
		row("not visited", left, "")
	}
	row("edges", r.Edges, "pairs of neighbours")
	printFigures(w, r.Labelled)
	printBars(w, "Agents", largestFirst(r.Agents))
	printBars(w, "Countries", largestFirst(r.Countries))
	printBars(w, "Autonomous systems", largestFirst(r.ASNs))
	printBars(w, "Errors", largestFirst(r.Errors))
	printBars(w, "Nodes by their number of neighbours", degreeRows(r.Degrees))
}

func printFigures(w io.Writer, figures []crawl.Figure) {
	for _, f := range figures {
		value := comma(f.Value)
		if strings.HasSuffix(f.Name, "_share") {
			value = fmt.Sprintf("%.1f%%", 100*f.Value)
		}
		fmt.Fprintf(w, "  %-12s %10s  %s\n", f.Label, value, f.Note)
	}
}

type barRow struct {
	name  string
	count int
}

// largestFirst sums what is past the first ten.
func largestFirst(counts map[string]int) (rows []barRow) {
	const shown = 10
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) })
	for i, name := range names {
		if i <= shown {
			rows = append(rows, barRow{name, counts[name]})
		} else {
			rows[shown] = barRow{fmt.Sprintf("%d others", len(names)-shown), rows[shown].count + counts[name]}
		}
	}
	return rows
}

func degreeRows(buckets []int) (rows []barRow) {
	for i, count := range buckets {
		name := comma(i)
		if i > 1 {
			name = comma(1<<(i-1)) + "-" + comma(1<<i-1)
		}
		if count > 0 || rows != nil {
			rows = append(rows, barRow{name, count})
		}
	}
	return rows
}

func printBars(w io.Writer, title string, rows []barRow) {
	const maxName = 36
	if len(rows) == 0 {
		return
	}
	width, largest := 12, 0
	for _, row := range rows {
		width, largest = max(width, min(len(row.name), maxName)), max(largest, row.count)
	}
	fmt.Fprintf(w, "\n%s\n", title)
	for _, row := range rows {
		fmt.Fprintf(w, "  %-*.*s %10s  %s\n", width, width, row.name, comma(row.count), bar(row.count, largest))
	}
}

// bar draws n to a scale on which largest is 24 columns. Only 0 draws nothing.
func bar[N int | uint64](n, largest N) string {
	const eighthsWide = 24 * 8
	if n == 0 {
		return ""
	}
	eighths := max(1, int(n*eighthsWide/largest))
	return strings.Repeat("█", eighths/8) + [...]string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}
