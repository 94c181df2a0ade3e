package crawl

import (
	"maps"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// maxTags bounds the names that files and other workers can make a crawl remember.
const maxTags = 64

// Assessor is a [Protocol] that has more to say of a crawl than the counts do.
type Assessor interface {
	Protocol
	// Assess may add figures to r, and correct its size. It is called for each kind of crawl.
	Assess(r *Report, totals Totals)
}

// TableLister is a [Protocol] whose nodes list their routing tables. Unlike links, the entries of a table need not
// name each other, so the size does not rest on whether they do.
type TableLister interface {
	Protocol
	ListsTables()
}

// Totals are sums over a crawl's records.
type Totals struct {
	Queries int
	// Tags counts the answering nodes that have each tag.
	Tags map[string]int
	// IPs counts the distinct IP addresses of the answering nodes.
	IPs int
	// NamedOnce and NamedTwice count the answering nodes that were in the hints or
	// the lists of just so many records.
	NamedOnce, NamedTwice int
	// Heights counts the answering nodes by their height, where they gave one.
	Heights map[int]int
	// Unvisited counts the nodes that might have been dialled and were not. After a complete crawl, they are those
	// that a [Frontier] held back.
	Unvisited int
}

// Unnamed estimates the live nodes that no record named, by Chao's lower bound.
func (t Totals) Unnamed() float64 {
	once, twice := float64(t.NamedOnce), float64(t.NamedTwice)
	return once * max(once-1, 0) / (2 * (twice + 1))
}

// Figure is a number that one network reports beside its size.
type Figure struct {
	// Name is its key in JSON. A name that ends in "_share" has a value from 0 to 1.
	Name  string
	Value float64
	// Label and Note stand before and after the value in text.
	Label, Note string
}

// AddFigures adds figures to the text and the JSON.
func (r *Report) AddFigures(figures ...Figure) {
	for _, f := range figures {
		if r.Figures == nil {
			r.Figures = map[string]float64{}
		}
		r.Figures[f.Name] = f.Value
	}
	r.Labelled = append(r.Labelled, figures...)
}

// addTotals counts the first record of a node.
func (g *Graph) addTotals(rec *record.Record) {
	g.queries += max(rec.Queries, 0)
	if rec.Status.Alive() && rec.Height > 0 {
		g.heights[rec.Height]++
	}
	for _, tag := range rec.Tags {
		if g.tags == nil {
			g.tags = map[string]int{}
		}
		if rec.Status.Alive() && (g.tags[tag] > 0 || len(g.tags) < maxTags) {
			g.tags[tag]++
		}
	}
}

// discoverHints returns the nodes at one record's hints, and counts that they were hinted at.
func (g *Graph) discoverHints(hints []node.Key) []id {
	ids := make([]id, len(hints))
	for i, key := range hints {
		n := g.discover(key, isPeer)
		ids[i], g.nodes[n].named = n, min(g.nodes[n].named+1, 3)
	}
	return ids
}

// Assess passes a finished report of g to its protocol, if that is an [Assessor].
func (g *Graph) Assess(r *Report) {
	assessor, ok := g.Protocol.(Assessor)
	if !ok || r.Size == nil {
		return
	}
	totals := Totals{Queries: g.queries, Tags: maps.Clone(g.tags), Heights: maps.Clone(g.heights)}
	totals.Unvisited, _ = g.unvisited()
	ips := map[[16]byte]struct{}{}
	for n := range id(len(g.nodes)) {
		if !g.is(n, alive) {
			continue
		}
		if ip := g.ip(n); ip.IsValid() {
			ips[ip.As16()] = struct{}{}
		}
		switch g.nodes[n].named {
		case 1:
			totals.NamedOnce++
		case 2:
			totals.NamedTwice++
		}
	}
	totals.IPs = len(ips)
	assessor.Assess(r, totals)
}
