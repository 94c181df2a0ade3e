package crawl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/text/safetext"
)

const (
	// maxChainClients bounds the clients that are told apart on one chain.
	maxChainClients             = 50
	maxChainText, maxClientText = 64, 20
	unknownClient               = "unknown"
)

// countChain counts an answering node on its chain. Since these counts are read as sizes, they keep to
// [Graph.PortsPerIP] as the size does.
func (g *Graph) countChain(rec *record.Record) {
	if rec.Chain == "" {
		return
	}
	if g.summary.ChainClients == nil {
		g.summary.ChainClients, g.onChains = map[string]map[string]int{}, map[uint64]int{}
	}
	if host, limited := hostNumber(rec.Addr.IP()); limited && g.PortsPerIP > 0 {
		if g.onChains[host]++; g.onChains[host] > g.PortsPerIP {
			return
		}
	}
	tally(&g.summary.Chains, rec.Chain, maxNames)
	if g.summary.Chains[rec.Chain] > 0 {
		clients := g.summary.ChainClients[rec.Chain]
		client, _, _ := strings.Cut(rec.Agent, "/")
		tally(&clients, cmp.Or(client, unknownClient), maxChainClients)
		g.summary.ChainClients[rec.Chain] = clients
	}
}

func cloneNested(counts map[string]map[string]int) map[string]map[string]int {
	counts = maps.Clone(counts)
	for name, inner := range counts {
		counts[name] = maps.Clone(inner)
	}
	return counts
}

// Chain is one of the chains that share a network, as people and metrics are shown it.
type Chain struct {
	// ID is the value in records, such as "eth:07c9462e". Name is empty if that is not a known one.
	ID, Name string
	// Nodes is a count, or else an estimate from Low to High. High is nil for a lower bound.
	Nodes, Low int
	High       *int
	// Clients counts the nodes that the crawl met.
	Clients map[string]int
}

// ChainsBySize returns the chains of a crawl that has a size, the largest first.
func (s Summary) ChainsBySize() (chains []Chain) {
	if s.Size == nil {
		return nil
	}
	for id, count := range s.Chains {
		c := Chain{Nodes: count, Low: count, Clients: s.ChainClients[id]}
		c.ID, c.Name = safetext.Clean(id, maxChainText), safetext.Clean(s.ChainNames[id], maxChainText) // s may be from a file
		if e, estimated := s.ChainSizes[id]; estimated {
			c.Nodes, c.Low, c.High = e.Nodes, e.Low, &e.High
		} else if s.Size.Basis == size.Exact {
			c.High = &count
		}
		chains = append(chains, c)
	}
	slices.SortFunc(chains, func(a, b Chain) int { return cmp.Or(b.Nodes-a.Nodes, cmp.Compare(a.ID, b.ID)) })
	return chains
}

// Size returns "120", "at least 120" or "120 (95 to 150)".
func (c Chain) Size() string {
	comma := func(n int) string { return humanize.Comma(int64(n)) }
	switch {
	case c.High == nil:
		return "at least " + comma(c.Nodes)
	case c.Low == *c.High:
		return comma(c.Nodes)
	}
	return fmt.Sprintf("%s (%s to %s)", comma(c.Nodes), comma(c.Low), comma(*c.High))
}

// ClientShares returns the largest clients' shares of the nodes that named theirs, and how many named none.
func (c Chain) ClientShares() string {
	const shown = 4
	named, met := maps.Clone(c.Clients), 0
	for _, count := range named {
		met += count
	}
	silent := named[unknownClient]
	delete(named, unknownClient)
	clients := slices.SortedFunc(maps.Keys(named), func(a, b string) int { return cmp.Or(named[b]-named[a], cmp.Compare(a, b)) })
	var parts []string
	for _, client := range clients[:min(len(clients), shown)] {
		percent := 100 * float64(named[client]) / float64(met-silent)
		parts = append(parts, fmt.Sprintf("%s %.0f%%", safetext.Clean(client, maxClientText), percent))
	}
	if len(clients) > shown {
		parts = append(parts, fmt.Sprint(len(clients)-shown, " more"))
	}
	text := strings.Join(parts, ", ")
	if silent > 0 {
		text += fmt.Sprintf("; none from %s of %s", humanize.Comma(int64(silent)), humanize.Comma(int64(met)))
	}
	return strings.TrimPrefix(text, "; ")
}
