package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/textfile"
)

// savedCrawl is a crawl with its visits.
type savedCrawl struct {
	Crawl
	found census.Crawl
}

// failed reports whether the crawl failed as a whole, and so says nothing of any node.
func (c *savedCrawl) failed() bool { return c.Up == 0 }

// replay counts the records of a file as their crawl did.
type replay struct {
	savedCrawl
	graph     *crawl.Graph
	frontier  *crawl.Frontier
	scopes    scope.Set // in which the crawl dialled
	unvisited []node.Key
	answered  bool
	last      time.Time
	other     string // a second network
}

func load(ctx context.Context, path string, cfg Config) (*savedCrawl, error) {
	return textfile.ReadFile(path, func(in io.Reader) (*savedCrawl, error) {
		r := &replay{graph: crawl.NewGraph("")}
		r.File, r.graph.Locate, r.graph.OnRecord = path, cfg.Locate, r.found.Visits.Add
		r.graph.PortsPerIP = cfg.PortsPerIP
		r.frontier = crawl.NewFrontier(r.graph, crawl.Config{})
		err := record.Read(contextReader{ctx, in}, r.add)
		cutShort := errors.Is(err, record.ErrCutShort) && r.graph.Len() > 0
		switch {
		case cutShort:
			cfg.Logger.Warn("using the records before the fault", "file", path, "err", err)
		case err != nil:
			return nil, err
		case r.graph.Len() == 0:
			return nil, errors.New("holds no record of a crawl")
		}
		if r.other != "" {
			return nil, fmt.Errorf("holds records of both %s and %s; give each crawl a file of its own", r.Network, r.other)
		}
		return r.finish(cfg, cutShort), nil
	})
}

func (r *replay) add(rec record.Record) {
	if rec.Status == record.Unvisited {
		r.unvisited = append(r.unvisited, rec.Key())
		return
	}
	r.Network, r.answered = cmp.Or(r.Network, rec.Network), r.answered || rec.Status.Alive()
	if rec.Network != "" && rec.Network != r.Network {
		r.other = rec.Network
	}
	if rec.Time.After(r.last) {
		r.last = rec.Time
	}
	r.scopes = r.scopes.With(rec.Addr.IP())
	r.frontier.Seed(rec.Node())
	r.frontier.Add(rec)
}

// finish takes the crawl for complete if a resumed one would have nothing to visit.
func (r *replay) finish(cfg Config, cutShort bool) *savedCrawl {
	for _, key := range r.unvisited {
		if r.scopes.Allows(key.Addr) {
			r.frontier.Seed(node.Node{Key: key})
		}
	}
	c := r.savedCrawl // a copy, which lets the graph go
	c.Complete = !cutShort && r.answered && r.onlyUntriedLeft()
	r.graph.Protocol = cfg.Protocols[c.Network]
	outcome := r.graph.Report(c.Complete)
	r.graph.Assess(&outcome)
	c.Size = outcome.Size
	c.found.Finish(c.Complete, c.Size, cfg.PortsPerIP)
	c.Counts = c.found.Counts
	if c.Size != nil {
		c.Size.Time = r.last.UTC()
	}
	if !r.last.IsZero() {
		c.Time = new(r.last.UTC())
	}
	return &c
}

// contextReader fails once its context has ended.
type contextReader struct {
	ctx context.Context
	io.Reader
}

func (r contextReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}

// onlyUntriedLeft empties the frontier of onions and of peers behind relays, which a crawl leaves with no record,
// and reports whether nothing else waits.
func (r *replay) onlyUntriedLeft() bool {
	for r.frontier.Len() > 0 {
		n := r.frontier.Next()
		if len(n.Endpoints())+len(n.Record) > 0 {
			return false
		}
		r.frontier.Add(record.Record{Addr: n.Key, Status: record.Unreachable, Error: string(crawl.Untried)})
	}
	return true
}
