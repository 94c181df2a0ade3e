package main

import (
	"cmp"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/horizond/horizond/internal/crawl"
)

// printChains follows a size, which a reader might otherwise take for that of one chain.
func printChains(w io.Writer, chains []crawl.Chain) {
	const shown = 12
	if len(chains) == 0 {
		return
	}
	fmt.Fprint(w, "\nMany chains share this network, and that size counts them all. Each by itself:\n\n")
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  chain\tname\tnodes\tclients")
	for _, c := range chains[:min(len(chains), shown)] {
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", c.ID, cmp.Or(c.Name, "-"), c.Size(), c.ClientShares())
	}
	_ = table.Flush() // as with the other output, a closed pipe ends the process
	if len(chains) > shown {
		fmt.Fprintf(w, "  %s smaller chains are in --json.\n", comma(len(chains)-shown))
	}
}
