package report

import (
	"context"
	"log/slog"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl"
)

// maxReaders bounds the graphs that are in memory at once.
const maxReaders = 4

// Config says how to read the crawls. Only Logger is needed.
type Config struct {
	// Locate replaces the places in the records.
	Locate crawl.Locator
	// PortsPerIP is as in [crawl.Config].
	PortsPerIP int
	// Protocols are by network. Some have their own checks of a size.
	Protocols map[string]crawl.Protocol
	Logger    *slog.Logger
}

// Build reads the crawls at paths. It orders them by time if all have one.
func Build(ctx context.Context, paths []string, cfg Config) (*Report, error) {
	crawls := make([]*savedCrawl, len(paths))
	readers, ctx := errgroup.WithContext(ctx)
	readers.SetLimit(min(runtime.GOMAXPROCS(0), maxReaders))
	for i, path := range paths {
		readers.Go(func() (err error) {
			crawls[i], err = load(ctx, path, cfg)
			return err
		})
	}
	if err := readers.Wait(); err != nil {
		return nil, err
	}
	if allHaveTimes(crawls) {
		slices.SortStableFunc(crawls, func(a, b *savedCrawl) int { return a.Time.Compare(*b.Time) })
	}
	nameNetworks(crawls)

	r := &Report{Changes: []Change{}}
	var names []string
	series := map[string][]*savedCrawl{}
	for _, c := range crawls {
		r.Crawls = append(r.Crawls, c.Crawl)
		if earlier := series[c.Network]; earlier != nil {
			r.Changes = append(r.Changes, compare(earlier[len(earlier)-1], c))
		} else {
			names = append(names, c.Network)
		}
		series[c.Network] = append(series[c.Network], c)
	}
	for _, name := range names {
		r.Networks = append(r.Networks, newNetwork(name, slices.DeleteFunc(series[name], (*savedCrawl).failed)))
	}
	return r, nil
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
	change := Change{Network: to.Network, From: from.File, To: to.File}
	var unknownBefore, unknownAfter int
	change.Stayed, change.Left, unknownAfter = to.outcomesOf(from)
	_, change.Joined, unknownBefore = from.outcomesOf(to)
	change.Unknown = unknownBefore + unknownAfter
	return change
}

// outcomesOf divides the nodes that answered in other by what c says of them.
func (c *savedCrawl) outcomesOf(other *savedCrawl) (present, absent, unknown int) {
	for visit := range other.found.Visits.All() {
		switch answered, visited := c.found.Visits.Find(visit.Key); {
		case !visit.Answered:
		case answered:
			present++
		case c.Complete, visited && !c.failed():
			absent++
		default:
			unknown++
		}
	}
	return present, absent, unknown
}
