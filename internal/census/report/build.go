package report

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"slices"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
)

// maxReaders bounds the graphs that are in memory at once.
const maxReaders = 4

// Config says how to read the crawls. Only Logger is needed.
type Config struct {
	// Locate replaces the places in the records.
	Locate crawl.Locator
	// PortsPerIP is as in [crawl.Config]. Nil is what each crawl was made with, or else the default.
	PortsPerIP *int
	// Traits returns those of the named network.
	Traits func(network string) Traits
	// Graph has the graph of each complete crawl measured.
	Graph bool
	// Database gets the crawls, if it is set.
	Database *Database
	Logger   *slog.Logger
}

// Traits are what a report must know of a network.
type Traits struct {
	// Protocol may have its own checks of a size.
	Protocol crawl.Protocol
	// ListsLinks is set if nodes list those that they are connected to.
	ListsLinks bool
}

func (c Config) traits(network string) Traits {
	if c.Traits == nil {
		return Traits{}
	}
	return c.Traits(network)
}

// Build reads the crawls at paths, which may be folders. It orders them by time if all have one.
func Build(ctx context.Context, paths []string, cfg Config) (*Report, error) {
	crawls, err := loadAll(ctx, paths, cfg)
	if err != nil {
		return nil, err
	}
	if allHaveTimes(crawls) {
		slices.SortStableFunc(crawls, func(a, b *savedCrawl) int { return a.Time.Compare(*b.Time) })
	}
	nameNetworks(crawls)

	var names []string
	series := map[string][]*savedCrawl{}
	for _, c := range crawls {
		if series[c.Network] == nil {
			names = append(names, c.Network)
		}
		series[c.Network] = append(series[c.Network], c)
	}
	r := &Report{Changes: []Change{}, Comparisons: []Comparison{}}
	for _, name := range names {
		r.addNetwork(name, series[name], cfg.Database)
	}
	for _, c := range crawls {
		r.Crawls = append(r.Crawls, c.Crawl)
		if c.Change != nil {
			r.Changes = append(r.Changes, *c.Change)
		}
	}
	return r, ctx.Err()
}

func loadAll(ctx context.Context, paths []string, cfg Config) ([]*savedCrawl, error) {
	files, err := crawlFiles(paths, cfg.Logger)
	if err != nil {
		return nil, err
	}
	crawls := make([]*savedCrawl, len(files))
	readers, ctx := errgroup.WithContext(ctx)
	readers.SetLimit(min(runtime.GOMAXPROCS(0), maxReaders))
	for i, path := range files {
		readers.Go(func() (err error) {
			crawls[i], err = load(ctx, i+1, path, cfg)
			return err
		})
	}
	return crawls, readers.Wait()
}

// addNetwork takes the census of one network's crawls. As a server does, it leaves out those that did not finish,
// unless there is no other.
func (r *Report) addNetwork(name string, crawls []*savedCrawl, db *Database) {
	finished := slices.DeleteFunc(slices.Clone(crawls), func(c *savedCrawl) bool { return c.unfinished })
	if !slices.ContainsFunc(finished, func(c *savedCrawl) bool { return !c.failed() }) {
		finished = crawls
	}
	main, others := byVantage(finished)
	for i := 1; i < len(main); i++ {
		main[i].Change = new(compare(main[i-1], main[i]))
	}
	for _, other := range others {
		r.Comparisons = append(r.Comparisons, compareVantages(main, other))
	}
	counted := slices.DeleteFunc(slices.Clone(main), (*savedCrawl).failed)
	n := newNetwork(name, counted, db)
	if left := len(crawls) - len(finished); left > 0 {
		n.Notes = append(n.Notes, fmt.Sprintf("The census leaves out %s that did not finish.", english.Plural(left, "crawl", "")))
	}
	if len(others) > 0 {
		n.Notes = append(n.Notes, fmt.Sprintf("The census leaves out %s from another vantage point, since what that "+
			"alone reaches is not churn.", english.Plural(len(others), "crawl", "")))
	}
	r.Networks = append(r.Networks, n)

	previous := map[*savedCrawl]int{}
	for i, c := range counted {
		c.Counted = true
		if i > 0 {
			previous[c] = counted[i-1].id
		}
	}
	for i := 0; i < len(crawls) && db != nil; i++ {
		db.addCrawl(crawls[i], previous[crawls[i]])
	}
}

func allHaveTimes(crawls []*savedCrawl) bool {
	return !slices.ContainsFunc(crawls, func(c *savedCrawl) bool { return c.Time == nil })
}

// nameNetworks gives files that name no network that of the others, if they agree.
func nameNetworks(crawls []*savedCrawl) {
	var named []string
	for _, c := range crawls {
		if c.Network != "" && !slices.Contains(named, c.Network) {
			named = append(named, c.Network)
		}
	}
	name := census.Unknown
	if len(named) == 1 {
		name = named[0]
	}
	for _, c := range crawls {
		if c.Network == "" {
			c.Network = name
		}
	}
}

func compare(from, to *savedCrawl) Change {
	after, before := to.outcomesOf(from), from.outcomesOf(to)
	return Change{
		Network: to.Network, From: from.File, To: to.File,
		Joined: len(before.absent), Left: len(after.absent), Stayed: after.present, Unknown: before.unknown + after.unknown,
	}
}

// outcomes divide the nodes that answered one crawl by what another says of them.
type outcomes struct {
	present, unknown int
	absent           []node.Key
}

// outcomesOf returns what c says of the nodes that answered other.
func (c *savedCrawl) outcomesOf(other *savedCrawl) outcomes {
	o := outcomes{absent: []node.Key{}}
	for visit := range other.found.Visits.All() {
		switch answered, visited := c.found.Visits.Find(visit.Key); {
		case !visit.Answered:
		case answered:
			o.present++
		case c.Complete, visited && !c.failed():
			o.absent = append(o.absent, visit.Key)
		default:
			o.unknown++
		}
	}
	return o
}
