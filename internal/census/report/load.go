package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/census/overlay"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/text/textfile"
)

// savedCrawl is a crawl with its visits.
type savedCrawl struct {
	Crawl
	id          int       // counts the files from 1, as they were given
	first, last time.Time // of the records
	found       census.Crawl
	inPanel     map[node.Key]bool
	// unfinished is set if its summary says that the crawl was stopped or lost its connection, or is still under way.
	unfinished bool
}

// failed reports whether the crawl failed as a whole, and so says nothing of any node.
func (c *savedCrawl) failed() bool { return c.Up == 0 }

// replay counts the records of a file as their crawl did.
type replay struct {
	savedCrawl
	cfg        Config
	graph      *crawl.Graph
	frontier   *crawl.Frontier
	scopes     scope.Set // in which the crawl dialled
	unvisited  []node.Key
	records    int
	roundTrips []float64
	badRTT     sync.Once
	answered   bool
	cutShort   bool
	other      string // a second network
}

func load(ctx context.Context, id int, path string, cfg Config) (*savedCrawl, error) {
	return textfile.ReadFile(path, func(in io.Reader) (*savedCrawl, error) {
		r := &replay{File: path, id: id, cfg: cfg, graph: crawl.NewGraph("")}
		r.graph.Locate, r.graph.OnRecord = cfg.Locate, r.count
		r.frontier = crawl.NewFrontier(r.graph, crawl.Config{})
		err := readAhead(contextReader{ctx, in}, r.add)
		r.cutShort = errors.Is(err, record.ErrCutShort) && r.graph.Len() > 0
		switch {
		case r.cutShort:
			cfg.Logger.Warn("using the records before the fault", "file", path, "err", err)
		case err != nil:
			return nil, err
		case r.graph.Len() == 0:
			return nil, errors.New("holds no record of a crawl")
		}
		if r.other != "" {
			return nil, fmt.Errorf("holds records of both %s and %s; give each crawl a file of its own", r.Network, r.other)
		}
		r.conclude(r.readSummary())
		if cfg.Graph && r.Complete {
			if err := r.measureGraph(ctx); err != nil {
				return nil, err
			}
		}
		return new(r.savedCrawl), nil // a copy, which lets the graph go
	})
}

// readAhead is [record.Read] with the parsing on another core, since that takes as long as the counting.
func readAhead(in io.Reader, onRecord func(record.Record)) (err error) {
	records := make(chan record.Record, 1024)
	go func() {
		defer close(records)
		err = record.Read(in, func(rec record.Record) { records <- rec })
	}()
	for rec := range records {
		onRecord(rec)
	}
	return err
}

func (r *replay) add(rec record.Record) {
	if rec.Status == record.Unvisited {
		r.unvisited = append(r.unvisited, rec.Key())
		return
	}
	r.records++
	r.Network, r.answered = cmp.Or(r.Network, rec.Network), r.answered || rec.Status.Alive()
	if rec.Network != "" && rec.Network != r.Network {
		r.other = rec.Network
	}
	if rec.Time.After(r.last) {
		r.last = rec.Time
	}
	if !rec.Time.IsZero() && (r.first.IsZero() || rec.Time.Before(r.first)) {
		r.first = rec.Time
	}
	r.scopes = r.scopes.With(rec.Addr.IP())
	r.frontier.Seed(rec.Node())
	r.frontier.Add(rec)
}

// count gets one record for each node, with its place.
func (r *replay) count(rec record.Record) {
	r.found.Visits.Add(rec)
	if rec.Status.Alive() && rec.RTT > 0 && rec.RTT < maxRoundTrip {
		r.roundTrips = append(r.roundTrips, rec.RTT)
	} else if math.IsNaN(rec.RTT) {
		r.badRTT.Do(func() {
			r.cfg.Logger.Warn("left out each rtt_ms that is no number", "file", r.File, "first", rec.Key())
		})
	}
	if r.cfg.Database != nil {
		r.cfg.Database.addVisit(r.id, &rec)
	}
}

// readSummary returns nil unless there is one that belongs to the records.
func (r *replay) readSummary() *crawl.SummaryFile {
	if r.File == "-" {
		return nil
	}
	f, err := crawl.ReadSummaryFile(r.File)
	switch {
	case f == nil:
	case r.Network != "" && f.Network != r.Network:
		err = fmt.Errorf("it is of %s, and the records are of %s", f.Network, r.Network)
	case f.Summary != nil && f.Records != r.records:
		err = fmt.Errorf("it is of %d records, and the file has %d", f.Records, r.records)
	}
	if err != nil {
		r.cfg.Logger.Warn("going by the records alone, without the crawl's summary", "file", r.File, "err", err)
		return nil
	}
	return f
}

func (r *replay) take(s crawl.Summary) {
	r.Size, r.Errors, r.ChainSizes = s.Size, s.Errors, s.ChainsBySize()
}

// conclude takes the size from the summary, if there is one of a crawl that has ended. Otherwise it counts the records.
func (r *replay) conclude(f *crawl.SummaryFile) {
	portsPerIP := size.DefaultPortsPerIP
	if f != nil {
		r.Vantage, r.Network, r.Settings, portsPerIP = f.Name, f.Network, &f.Settings, f.Settings.PortsPerIP
		r.frontier.Seed(f.Nodes()...) // of which some may not have been tried
	}
	r.graph.PortsPerIP = *cmp.Or(r.cfg.PortsPerIP, &portsPerIP)
	hasEnded := f != nil && f.Summary != nil
	if hasEnded {
		r.Complete = f.Complete && f.Summary.Deferred == 0 && r.answered
	} else {
		r.Complete = !r.cutShort && r.answered && r.nothingLeft()
	}
	_ = r.graph.Close() // which passes on the last records, and has no file to fail at

	switch {
	case hasEnded && r.graph.PortsPerIP == portsPerIP:
		r.take(f.Summary.Summary)
	case hasEnded && (!f.Complete || !r.nothingLeft()):
		r.cfg.Logger.Warn("the records alone do not give this crawl's size, so it keeps its own --ports-per-ip", "file", r.File)
		r.take(f.Summary.Summary)
		r.graph.PortsPerIP = portsPerIP
	default:
		r.graph.Protocol = r.cfg.traits(r.Network).Protocol
		outcome := r.graph.Report(r.Complete)
		r.graph.Assess(&outcome)
		r.take(outcome.Summary)
		if r.Size != nil {
			r.Size.Time = r.last.UTC()
		}
	}
	r.unfinished = f != nil && (!hasEnded && !r.Complete || f.Interrupted) ||
		r.Size.Warns(size.Outage)
	r.Size.Advise(size.ForReport)
	r.found.Finish(r.Complete, r.Size, r.graph.PortsPerIP)
	if f != nil {
		r.addPanel(f.Panel)
	}
	r.Counts, r.RoundTrips = r.found.Counts, newRoundTrips(r.roundTrips)
	if !r.last.IsZero() {
		r.Time = new(r.last.UTC())
	}
}

// addPanel must follow [census.Crawl.Finish], so that the visits count for their own nodes alone.
func (r *replay) addPanel(panel crawl.Panel) {
	r.inPanel = map[node.Key]bool{}
	for _, key := range panel.Members {
		r.inPanel[key] = true
	}
	for _, rec := range panel.Visits {
		if r.cfg.Locate != nil {
			rec.Place = r.cfg.Locate(rec.Addr.IP())
		}
		r.found.Visits.Add(rec)
	}
}

// nothingLeft reports whether a resumed crawl would have nothing to visit but onions and peers behind relays, which a
// crawl leaves with no record.
func (r *replay) nothingLeft() bool {
	for _, key := range r.unvisited {
		if r.scopes.Allows(key.Addr) {
			r.frontier.Seed(node.Node{Key: key})
		}
	}
	for r.frontier.Len() > 0 {
		n := r.frontier.Next()
		if len(n.Endpoints())+len(n.Record) > 0 {
			return false
		}
		r.frontier.Add(record.Record{Addr: n.Key, Status: record.Unreachable, Error: string(crawl.Untried)})
	}
	return true
}

func (r *replay) measureGraph(ctx context.Context) error {
	figures, err := overlay.Measure(ctx, topology.New(r.graph.Answering()))
	r.Graph = &Graph{Figures: *figures}
	switch {
	case figures.Edges == 0:
		r.Graph.Note = "No node listed another as its neighbour, so the graph of connections is not known."
	case r.Network == "":
		r.Graph.Note = "The file names no network. If its nodes list routing tables or caches, this is not the graph of connections."
	case !r.cfg.traits(r.Network).ListsLinks:
		r.Graph.Note = "These nodes list their routing tables or caches, so this is not the graph of connections."
	}
	return err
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
