package crawl

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/filelimit"
)

// The defaults of a [Config].
const (
	DefaultTimeout = 5 * time.Second
	DefaultWorkers = 2048
)

const (
	flushEvery = 200 * time.Millisecond
	spareFiles = 32
)

// Config says what to crawl, and how gently. Only Protocol is required.
type Config struct {
	Name     string // of the network, for the summary
	Vantage  string // names this machine in a [SummaryFile]; empty is its host name
	Protocol Protocol
	Workers  int           // visits at once; never more than the file limit allows
	Timeout  time.Duration // of one contact
	Rate     float64       // contacts a second; 0 is no limit
	Exclude  scope.Prefixes
	// Budget is the most contacts to make, second tries included; 0 is no limit.
	// With a budget, the crawl samples the network and estimates its size.
	Budget int
	// Precision, if above 0, has the crawl sample until both ends of the size's
	// range lie within this share of it, or until the budget is spent.
	Precision float64
	// PortsPerIP is how many ports of one IP address count towards the size; 0 is
	// no limit. The commands default to size.DefaultPortsPerIP.
	PortsPerIP int
	RandomSeed uint64 // of the sample, and of what is tried of a very long list
	// Pacer spaces out TCP handshakes, and is shared by all of a process. Nil is no pace.
	Pacer *pace.Pacer
	// Dial opens a "tcp" or "udp" connection. Nil opens real ones.
	Dial func(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error)
	// DialName opens a connection to a name such as an onion's. Without it, such nodes are [Untried].
	DialName func(ctx context.Context, hostport string) (net.Conn, error)
	// MayDial is set by the crawl, for a [Session] that learns addresses in ways of its
	// own, such as from a name server. It applies the seeds' scope and Exclude.
	MayDial func(netip.AddrPort) bool
	// ListenPacket opens the sockets of package udp. Nil opens real ones.
	ListenPacket func(local netip.Addr) (net.PacketConn, error)
	Logger       *slog.Logger

	// Locate, if set, adds places to the records and the summary.
	Locate Locator
	// OnRecord, if set, gets each record that is counted, on the goroutine of
	// [Crawl.Run]. It must not block.
	OnRecord func(record.Record)
}

func (c Config) withDefaults() Config {
	c.Workers = min(cmp.Or(c.Workers, DefaultWorkers), cmp.Or(c.Budget, math.MaxInt))
	if _, sharesSockets := c.Protocol.(Opener); !sharesSockets {
		c.Workers = min(c.Workers, filelimit.Get()-spareFiles)
	}
	c.Workers = max(c.Workers, 1)
	c.Timeout = cmp.Or(c.Timeout, DefaultTimeout)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.MayDial == nil {
		c.MayDial = func(netip.AddrPort) bool { return false }
	}
	if c.Dial == nil {
		c.Dial = dialSocket
	}
	return c
}

// Progress is how far a crawl has come.
type Progress struct {
	Found, Visited, Queued int
	PerSecond              float64
	// Size is the latest estimate of a crawl with a precision, or nil.
	Size *size.Size
}

// Crawl is one crawl by one process. A single goroutine owns its state, sends
// nodes to the [Visitor] and takes records back.
type Crawl struct {
	cfg      Config
	visitor  *Visitor
	graph    *Graph
	frontier *Frontier
	seeds    []node.Node
	progress atomic.Pointer[Progress]

	walk     *walk        // nil without a budget or a precision
	latest   *size.Result // of the estimates on the way to a precision
	nextLook int          // the number of visits at which to make another
}

// New returns a crawl that starts from seeds.
func New(cfg Config, seeds []node.Node) *Crawl {
	c := &Crawl{cfg: cfg, seeds: seeds, visitor: NewVisitor(cfg), graph: NewGraph(cfg.Name)}
	c.graph.Locate, c.graph.OnRecord, c.graph.PortsPerIP = cfg.Locate, cfg.OnRecord, cfg.PortsPerIP
	c.graph.Protocol = cfg.Protocol
	c.frontier = NewFrontier(c.graph, c.visitor.cfg)
	c.visitor.cfg.MayDial = c.frontier.allows
	c.frontier.Seed(seeds...)
	c.progress.Store(new(Progress))
	return c
}

// Create has the records written to a new file at path.
func (c *Crawl) Create(path string) error {
	out, err := record.Create(path)
	if err == nil {
		c.graph.SaveTo(out, c.cfg, c.seeds)
	}
	return err
}

// Resume counts the records in the JSON Lines file at path as this crawl's own,
// and has the new ones added to it.
func (c *Crawl) Resume(path string) error {
	network := c.cfg.Name
	out, err := record.Resume(path, func(rec record.Record) {
		network = cmp.Or(rec.Network, network)
		c.visitor.spend()
		c.frontier.Seed(rec.Node())
		c.frontier.Add(rec)
	})
	if err != nil {
		return err
	}
	if network != c.cfg.Name {
		_ = out.Close() // nothing was written
		return fmt.Errorf("%s is a crawl of %.64q, not of %s; check --network", path, network, c.cfg.Name)
	}
	c.graph.SaveTo(out, c.cfg, c.seeds)
	return nil
}

// Progress may be called while the crawl runs.
func (c *Crawl) Progress() Progress { return *c.progress.Load() }

// Run crawls until nothing is left, the budget is spent or ctx ends. An error
// is a failure to write, and comes with a report of what was found until then.
func (c *Crawl) Run(ctx context.Context) (Report, error) {
	start := time.Now()
	session := c.visitor.session.acquire(&c.visitor.cfg)
	defer c.visitor.session.release()
	if report, done := c.runSampler(ctx, session); done {
		return report, c.graph.Finish(report, ctx.Err() != nil)
	}
	if _, samples := session.(Sampler); !samples && CanSample(c.cfg.Protocol) && (c.cfg.Budget > 0 || c.cfg.Precision > 0) {
		c.walk = newWalk(c.frontier, c.cfg)
	}
	visiting, cancel := context.WithCancel(ctx)
	nodes := make(chan node.Node, c.visitor.Workers())
	records := c.visitor.VisitAll(visiting, nodes)
	end := c.exchange(visiting, nodes, records)
	cancel()
	close(nodes)
	for rec := range records {
		c.frontier.Add(rec)
	}

	run := runFacts{interrupted: ctx.Err() != nil}
	run.revisited, run.gone = c.revisit(ctx)
	report := c.report(end, run)
	report.Seconds = time.Since(start).Round(time.Microsecond).Seconds()
	c.graph.Assess(&report)
	return report, c.graph.Finish(report, ctx.Err() != nil)
}

// ending says why a crawl stopped visiting.
type ending uint8

const (
	cutShort ending = iota // by the budget, the context or a failure to write
	allVisited
	preciseEnough
)

func (c *Crawl) report(end ending, run runFacts) Report {
	report := c.graph.counts(end == allVisited)
	switch {
	case end == allVisited || c.walk == nil:
		report.setSize(c.graph.count(report.Complete, run))
	case end == preciseEnough && run.revisited == 0:
		report.setSize(c.latest)
	default:
		report.setSize(c.walk.estimate(run))
	}
	if report.Size == nil {
		return report
	}
	report.Size.Contacts = c.visitor.spent()
	if c.walk != nil && !report.Complete && report.Estimate != nil {
		if degrees := c.walk.degrees(report.Size.Answering); degrees != nil {
			report.Degrees, report.DegreesEstimated = degrees, true
		}
	}
	return report
}

// exchange keeps the workers busy.
func (c *Crawl) exchange(ctx context.Context, nodes chan<- node.Node, records <-chan record.Record) ending {
	ticks := time.Tick(flushEvery)
	start, visits := time.Now(), 0
	for open := 0; ; {
		for ; open < cap(nodes); open++ {
			n, found := c.next()
			if !found {
				break
			}
			nodes <- n
		}
		if open == 0 && c.frontier.Len() == 0 {
			return allVisited
		}
		if open == 0 {
			return cutShort
		}
		select {
		case rec := <-records:
			open, visits = open-1, visits+1
			c.frontier.Add(rec)
			if c.walk != nil {
				c.walk.resume(c.graph.id(rec.Key()))
			}
			if c.precise() {
				return preciseEnough
			}
		case <-ticks:
			c.showProgress(open, float64(visits)/time.Since(start).Seconds())
			if c.graph.Out != nil && c.graph.Out.Flush() != nil {
				return cutShort // closing the file returns the error
			}
		case <-ctx.Done():
			return cutShort
		}
	}
}

func (c *Crawl) showProgress(open int, perSecond float64) {
	p := &Progress{Found: c.graph.Len(), Visited: c.graph.visits, Queued: open + c.frontier.Len(), PerSecond: perSecond}
	if c.latest != nil {
		p.Size = new(c.latest.Size)
	}
	c.progress.Store(p)
}

// next serves the walk while it lasts. It ends early in a network that is small
// for the budget, and what is left may then be enough to count every node.
func (c *Crawl) next() (n node.Node, found bool) {
	switch {
	case c.visitor.contacts.Load() <= int64(c.revisitsDue()):
	case c.walk != nil && c.walk.active():
		if c.walk.hasRequest() && c.visitor.spend() {
			return c.walk.next(), true
		}
	case c.frontier.Len() > 0 && c.visitor.spend():
		return c.frontier.Next(), true
	}
	return n, false
}
