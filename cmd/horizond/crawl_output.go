package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

func progressLine(p crawl.Progress) string {
	line := fmt.Sprintf("found %s  visited %s  queued %s  %s/s", comma(p.Found), comma(p.Visited), comma(p.Queued), comma(p.PerSecond))
	if s := p.Size; s != nil && s.High != nil {
		line = fmt.Sprintf("%s ±%.1f%%  visited %s  %s/s", s.Headline(), 100*s.Precision(), comma(p.Visited), comma(p.PerSecond))
	}
	switch {
	case p.Waiting:
		return line + "  waiting for answers"
	case p.Left >= time.Second:
		return fmt.Sprintf("%s  about %s left", line, p.Left.Round(time.Second))
	}
	return line
}

// printCrawlSize says so if the size is less precise than wanted.
func printCrawlSize(w io.Writer, network string, s *size.Size, wanted size.Precision) {
	if s == nil {
		fmt.Fprintf(w, "Size of %s: unknown, as no node answered.\n", network)
		return
	}
	fmt.Fprintf(w, "Size of %s: %s (%s).\n", network, s.Headline(), s.Range())
	if s.Leaves > 0 {
		fmt.Fprintf(w, "That is %s answering and %s leaves, from %s contacts.\n", comma(s.Answering), comma(s.Leaves), comma(s.Contacts))
	} else if s.Basis != size.Exact && s.Contacts > 1 {
		fmt.Fprintf(w, "From %s contacts.\n", comma(s.Contacts))
	}
	if wanted > 0 && s.High != nil && s.Precision() > wanted {
		fmt.Fprintf(w, "The crawl ended at ±%.1f%%, short of the ±%s asked for.\n", 100*s.Precision(), wanted)
	}
	for _, warning := range s.Warnings {
		fmt.Fprintf(w, "\nWarning (%s): %s\n", warning.Code, warning.Text)
	}
}

func printCrawl(w io.Writer, r crawl.Report, wanted size.Precision) {
	printCrawlSize(w, r.Network, r.Size, wanted)
	printChains(w, r.ChainsBySize())
	visits := r.Reachable + r.Unreachable + r.Duplicates
	fmt.Fprintln(w)
	row := func(name string, n int, note string) { fmt.Fprintf(w, "  %-12s %10s  %s\n", name, comma(n), note) }
	row("discovered", r.Discovered, "addresses, in "+fmt.Sprintf("%.1f s", r.Seconds))
	row("reachable", r.Reachable, "answered, "+comma(r.Busy)+" of them that they are busy")
	row("unreachable", r.Unreachable, "did not answer")
	row("leaves", r.Leaves, "counted, never dialled")
	if r.Untried > 0 {
		row("untried", r.Untried, "at no address that this run can dial")
	}
	if left := r.Discovered - visits - r.Leaves - r.Untried; left > 0 && r.Complete {
		row("not visited", left, "excluded, out of the seeds' scope, or from a list of dead addresses")
	} else if left > 0 {
		row("not visited", left, "")
	}
	if r.Edges > 0 || r.Degrees != nil {
		row("edges", r.Edges, "pairs of neighbours")
	}
	printFigures(w, r.Labelled)
	printBars(w, "Agents", largestFirst(r.Agents))
	printBars(w, "Transports", largestFirst(r.Transports))
	protocols := largestFirst(r.Protocols) // a node has several, so a sum of the rest would mean nothing
	printBars(w, "Commonest protocols", protocols[:min(len(protocols), shownBars)])
	printBars(w, "Countries", largestFirst(r.Countries))
	printBars(w, "Autonomous systems", largestFirst(r.ASNs))
	printBars(w, "Errors", largestFirst(r.Errors))
	printBars(w, "Refusals", largestFirst(r.Refusals))
	printBars(w, degreesTitle(r), degreeRows(r.Outcome().Degrees))
}

func degreesTitle(r crawl.Report) string {
	switch {
	case r.DegreesEstimated:
		return "Nodes by their number of neighbours, estimated for the whole network"
	case r.Complete:
		return "Nodes by their number of neighbours"
	}
	return "Visited nodes by their number of neighbours; well-linked ones are over-represented"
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

const shownBars = 10

// largestFirst sums what is past the first ten.
func largestFirst(counts map[string]int) (rows []barRow) {
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) })
	for i, name := range names {
		if i <= shownBars {
			rows = append(rows, barRow{name, counts[name]})
		} else {
			rows[shownBars] = barRow{fmt.Sprintf("%d others", len(names)-shownBars), rows[shownBars].count + counts[name]}
		}
	}
	return rows
}

func degreeRows(degrees []crawl.DegreeRange) (rows []barRow) {
	for _, d := range degrees {
		name := comma(d.Min)
		if d.Max > d.Min {
			name += "-" + comma(d.Max)
		}
		rows = append(rows, barRow{name, d.Nodes})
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
