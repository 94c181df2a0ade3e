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
		printLatestSize(w, r, n.Network)
		printSavedCrawls(w, r, n.Network)
		printBars(w, "Clients", largestFirst(n.Clients))
		printBars(w, "Versions", largestFirst(n.Versions))
		printBars(w, "Chains", largestFirst(n.Chains))
		printBars(w, "Transports", largestFirst(n.Transports))
		printBars(w, "Protocols", largestFirst(n.Protocols))
		printBars(w, "Countries", largestFirst(n.Countries))
		printBars(w, "Autonomous systems", largestFirst(namedSystems(n.Counts)))
		printSessions(w, n.Survival)
		for _, note := range n.Notes {
			fmt.Fprintf(w, "\n%s\n", note)
		}
	}
}

func printLatestSize(w io.Writer, r *report.Report, network string) {
	var latest *size.Size
	for _, c := range r.Crawls {
		if c.Network == network && c.Size != nil {
			latest = c.Size
		}
	}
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

func printSavedCrawls(w io.Writer, r *report.Report, network string) {
	const maxPath = 200
	var changes []report.Change
	for _, change := range r.Changes {
		if change.Network == network {
			changes = append(changes, change)
		}
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "\ntime (UTC)\tsize\tanswered\tjoined\tleft\tstayed\tnot known\t  file")
	row := 0
	for _, c := range r.Crawls {
		if c.Network != network {
			continue
		}
		when, nodes, change := "-", "failed", "\t\t\t"
		if c.Time != nil {
			when = c.Time.Format(time.DateTime)
		}
		if c.Size != nil {
			nodes = c.Size.Headline()
		}
		if row > 0 {
			ch := changes[row-1]
			change = strings.Join([]string{comma(ch.Joined), comma(ch.Left), comma(ch.Stayed), comma(ch.Unknown)}, "\t")
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t  %s\n", when, nodes, comma(c.Answered), change, safetext.Clean(c.File, maxPath))
		row++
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
