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
	DefaultTimeout    = 5 * time.Second
	DefaultWorkers    = 2048
	DefaultOutageWait = 30 * time.Second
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
	// OutageWait is how long to wait for nodes that had answered, once they have all stopped.
	OutageWait time.Duration
	Rate       float64 // contacts a second; 0 is no limit
	Exclude    scope.Prefixes
	// Budget is the most contacts to make, second tries and controls included; 0 is no limit.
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

// IsSample reports whether the crawl is to estimate the size, and not to visit every node.
func (c Config) IsSample() bool { return (c.Budget > 0 || c.Precision > 0) && CanSample(c.Protocol) }

func (c Config) withDefaults() Config {
	c.Workers = min(cmp.Or(c.Workers, DefaultWorkers), cmp.Or(c.Budget, math.MaxInt))
	if _, sharesSockets := c.Protocol.(Opener); !sharesSockets {
		c.Workers = min(c.Workers, filelimit.Get()-spareFiles)
	}
	c.Workers = max(c.Workers, 1)
	c.Timeout = cmp.Or(c.Timeout, DefaultTimeout)
	c.OutageWait = cmp.Or(c.OutageWait, DefaultOutageWait)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.MayDial == nil {
		c.MayDial = func(netip.AddrPort) bool { return false }
	}
	if c.Dial == nil {
		c.Dial = dialSocket
	}
	return c
}

// Crawl is one crawl by one process. The goroutine of [Crawl.Run] owns its state.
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
	// pausing is set while the walk starts no visit, since the budget is spent or the precision seems reached.
	pausing bool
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

// AddStarts has the crawl also start from nodes that are no seeds of the user's, such as those of an earlier crawl.
func (c *Crawl) AddStarts(nodes []node.Node) { c.frontier.Seed(nodes...) }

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
	if _, samples := session.(Sampler); !samples && c.cfg.IsSample() {
		c.walk = newWalk(c.frontier, c.visitor.cfg)
	}
	q := c.visitor.newVisits(ctx, c.add)
	if c.walk != nil {
		q.onFailure = func(key node.Key) { c.walk.expectFailure(c.graph.id(key)) }
	}
	end := c.exchange(q)
	outage := q.controls.gaveUp
	run := runFacts{interrupted: ctx.Err() != nil}
	if !outage {
		run.revisited, run.gone = c.revisit(q)
	}
	q.close()
	trouble := q.trouble()
	trouble.Outage = outage // one during the second visits takes nothing from the count

	report := c.report(end, run)
	report.Seconds = time.Since(start).Round(time.Microsecond).Seconds()
	c.graph.Assess(&report)
	report.Doubt(trouble)
	return report, c.graph.Finish(report, ctx.Err() != nil)
}

// ending says why a crawl stopped visiting.
type ending uint8

const (
	cutShort ending = iota // by the budget, the context, an outage or a failure to write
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

func (c *Crawl) add(rec record.Record) {
	c.frontier.Add(rec)
	if c.walk != nil {
		c.walk.resume(c.graph.id(rec.Key()))
	}
}

// exchange starts visits and takes their outcomes, until the crawl ends.
func (c *Crawl) exchange(q *visits) ending {
	flushes := time.Tick(flushEvery)
	for meter := newProgressMeter(c); !q.controls.gaveUp && q.ctx.Err() == nil; {
		c.lookAtPrecision()
		for q.hasRoom() && c.hasNext(q) && c.visitor.spend() {
			q.start(c.next())
		}
		q.advance(!c.hasNext(q))
		q.secondTries.isEnding = c.pausing
		switch hasNext := c.hasNext(q); {
		case hasNext && q.hasRoom():
			continue
		case hasNext || !q.isEmpty():
		case c.frontier.Len() == 0 && !q.controls.outOfBudget:
			return allVisited
		case !c.pausing || c.cfg.Precision == 0:
			return cutShort
		case c.isPrecise():
			return preciseEnough
		case c.visitor.contacts.Load() <= c.reserve(q)+minPreciseSample/20:
			return cutShort
		default:
			c.pausing = false
			continue
		}
		select {
		case contact := <-q.done:
			q.finishBatch(contact)
		case <-q.ticker.C:
			q.tick()
			if c.walk != nil {
				c.walk.tick(q.secondTries.totalLoss())
			}
		case <-flushes:
			c.progress.Store(meter.read(q))
			if c.graph.Out != nil && c.graph.Out.Flush() != nil {
				return cutShort // closing the file returns the error
			}
		case <-q.ctx.Done():
		}
	}
	return cutShort
}

// reserve returns the part of the budget that is kept for the check for churn and, once a walk has met failures, for
// the second tries of open contacts and the last control.
func (c *Crawl) reserve(q *visits) int64 {
	reserve := c.revisitsDue()
	if c.walk != nil && c.walk.hasGuessed {
		reserve += 1 + q.open/8
	}
	return int64(reserve)
}

// hasNext serves the walk while it lasts. That ends early in a network that is small
// for the budget, and what is left may then be enough to count every node.
func (c *Crawl) hasNext(q *visits) bool {
	spent := c.visitor.contacts.Load() <= c.reserve(q)
	if c.walk == nil || !c.walk.active() {
		return !spent && !c.pausing && c.frontier.Len() > 0
	}
	c.pausing = c.pausing || spent // what is left of the reserve is not worth waiting for more timeouts
	return !c.pausing && c.walk.hasRequest()
}

func (c *Crawl) next() node.Node {
	if c.walk != nil && c.walk.active() {
		return c.walk.next()
	}
	return c.frontier.Next()
}
