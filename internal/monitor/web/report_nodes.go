package web

import (
	"iter"
	"strings"

	"github.com/horizond/horizond/internal/census"
)

// reportNodes is every node of a network, for the script that searches and pages
// a report's table. Most cells repeat, so a row gives them as indexes into Texts.
type reportNodes struct {
	HasChains bool     `json:"-"`
	Keys      []string `json:"keys"`
	Texts     []string `json:"texts"`
	// Rows are in the order of Keys. Their fields are named in report.js.
	Rows [][]int `json:"rows"`
}

func newReportNodes(o census.Overview, nodes iter.Seq[census.Node]) reportNodes {
	table := reportNodes{HasChains: len(o.Chains) > 0, Keys: []string{}, Texts: []string{}, Rows: [][]int{}}
	indexes, chainLabel := map[string]int{}, chainLabels(o.Network)
	for n := range nodes {
		c := cellsOf(n, chainLabel)
		var row []int
		for _, text := range []string{
			c.Addr, c.State, c.Agent, c.Chain, c.Country, c.AS, c.Day, c.Month, c.LastSeen, n.Country, strings.TrimSpace(n.Client + " " + n.Version),
		} {
			if _, found := indexes[text]; !found {
				indexes[text], table.Texts = len(table.Texts), append(table.Texts, text)
			}
			row = append(row, indexes[text])
		}
		table.Keys, table.Rows = append(table.Keys, c.Key), append(table.Rows, row)
	}
	return table
}
