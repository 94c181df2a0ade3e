package crawl

// maxRefusals bounds the reasons that peers can make a crawl remember.
const maxRefusals = 100

func (g *Graph) countRefusal(reason string) {
	if reason == "" {
		return
	}
	if g.summary.Refusals == nil {
		g.summary.Refusals = map[string]int{}
	}
	if counts := g.summary.Refusals; counts[reason] == 0 && len(counts) >= maxRefusals {
		reason = "other"
	}
	g.summary.Refusals[reason]++
}
