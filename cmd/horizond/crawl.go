package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/garbage"
	"github.com/horizond/horizond/internal/sys/usage"
)

type crawlCmd struct {
	Seed      []string `placeholder:"ADDR" help:"A node to start from; may repeat."`
	Seeds     string   `placeholder:"FILE|URL" help:"A list of nodes to start from: a file, - for stdin, a GWebCache's URL, uhc://host:port, or a URL of the network's own."`
	Public    bool     `help:"Start from the bootstrap nodes that the network's own project publishes; for ${public}."`
	Broadcast bool     `help:"Also find nodes by a broadcast to each network that this machine is on; for ${broadcasting}."`
	networkFlag
	Out        string         `placeholder:"FILE" help:"Write a record of each visit to a .jsonl, .csv or .graphml file, with or without .gz, and the summary beside it. With -, records go to stdout and the result to stderr."`
	Name       string         `placeholder:"NAME" help:"This vantage point's name in the summary beside --out (default: the host name)."`
	Resume     bool           `help:"Carry on from the records in --out, which must be JSON Lines, with the seeds and exclusions in its summary."`
	Budget     int            `placeholder:"N" help:"Estimate the size from at most N contacts."`
	Precision  size.Precision `placeholder:"10%" help:"Sample until the size's range is this narrow, or --budget is spent."`
	PortsPerIP int            `name:"ports-per-ip" default:"8" help:"Ports of one IP address that count towards the size; 0 is no limit."`
	Timeout    time.Duration  `default:"5s" help:"Time for one contact. A node that times out is tried again as often as that is seen to help."`
	Workers    int            `default:"2048" help:"Visits at once, as far as the file limit allows."`
	Rate       float64        `placeholder:"N" help:"Make at most N contacts a second."`
	Exclude    []string       `placeholder:"CIDR" help:"A network never to dial; may repeat."`
	Trust      []string       `placeholder:"CIDR|none" help:"Addresses that may be visited at any pace (default: loopback); may repeat."`
	proxyFlag

	ExcludeFile string `placeholder:"FILE" help:"A file of networks never to dial, one a line."`
	outageFlag
	geoipFlag
	jsonFlag
	jobFlags
}

func (*crawlCmd) Help() string {
	return "Only addresses in the scope of a seed (loopback, private or public) are dialled.\n\n" +
		"Example: horizond crawl --seeds hosts.txt --precision 10%"
}

// Validate is called by kong.
func (c *crawlCmd) Validate() error {
	format, err := record.FormatOf(c.Out)
	switch {
	case c.Out != "" && err != nil:
		return fmt.Errorf("--out: %w", err)
	case c.Resume && (c.Out == "" || c.Out == record.Stdout || format != record.JSONLines):
		return errors.New("--resume needs --out with a .jsonl or .jsonl.gz file")
	case c.Timeout <= 0 || c.Workers < 1:
		return errors.New("--timeout and --workers must be more than 0")
	case c.Budget < 0 || c.PortsPerIP < 0 || !(c.Rate >= 0):
		return errors.New("--budget, --ports-per-ip and --rate must not be negative")
	}
	return c.validateJob()
}

func (c *crawlCmd) Run(ctx context.Context, log *slog.Logger) error {
	cfg, err := c.config(log)
	if err != nil {
		return err
	}
	starts, err := c.starts(ctx, c.resumedSeeds(&cfg))
	if err != nil {
		return err
	}
	go garbage.Limit(ctx)
	if c.Job != "" {
		return c.runShared(ctx, cfg, starts)
	}
	job := crawl.New(cfg, starts)
	switch {
	case c.Resume:
		err = job.Resume(c.Out)
	case c.Out != "":
		err = job.Create(c.Out)
	}
	if err != nil {
		return err
	}
	stop := showProgress(func() string { return progressLine(job.Progress()) })
	report, err := job.Run(ctx)
	stop()
	return errors.Join(err, c.finish(ctx, report, log))
}

func (c *crawlCmd) config(log *slog.Logger) (crawl.Config, error) {
	exclude, err := exclusions("--exclude", c.Exclude, c.ExcludeFile)
	if err != nil {
		return crawl.Config{}, err
	}
	locate, err := c.locator()
	if err != nil {
		return crawl.Config{}, err
	}
	trust, err := parseTrust(c.Trust)
	return crawl.Config{
		Name: c.network().Name, Vantage: c.Name, Protocol: c.network().Crawler, Workers: c.Workers, Timeout: c.Timeout, OutageWait: c.outageWait(), Rate: c.Rate,
		Exclude: exclude, Budget: c.Budget, Precision: float64(c.Precision), PortsPerIP: c.PortsPerIP,
		RandomSeed: rand.Uint64(), Logger: log,
		Pacer: pace.New(clockwork.NewRealClock(), trust), Locate: locate, DialName: c.Proxy.Dialer(log),
	}, err
}

// resumedSeeds returns those of the crawl that is resumed, which may not all have been tried. Its exclusions hold on
// unless others are given.
func (c *crawlCmd) resumedSeeds(cfg *crawl.Config) []node.Node {
	if !c.Resume {
		return nil
	}
	earlier, err := crawl.ReadSummaryFile(c.Out)
	if err != nil {
		cfg.Logger.Warn("resuming without the crawl's summary", "err", err)
	}
	if _, err := os.Stat(c.Out); err != nil || earlier == nil || earlier.Network != cfg.Name {
		return nil
	}
	if len(cfg.Exclude) == 0 && len(earlier.Settings.Exclude) > 0 {
		cfg.Exclude = earlier.Settings.Exclude
		cfg.Logger.Info("keeping the crawl's exclusions; give --exclude to replace them", "count", len(cfg.Exclude))
	}
	return earlier.Nodes()
}

// starts adds the seeds that the flags name. A resumed or shared crawl needs none.
func (c *crawlCmd) starts(ctx context.Context, starts []node.Node) ([]node.Node, error) {
	for _, text := range c.Seed {
		nodes, err := c.network().ResolveSeed(ctx, text)
		if errors.As(err, new(*net.DNSError)) {
			return nil, fmt.Errorf("--seed: %w", err)
		} else if err != nil {
			return nil, usage.Errorf("--seed: %w", err)
		}
		starts = append(starts, nodes...)
	}
	if c.Seeds != "" {
		listed, err := c.network().LoadSeeds(ctx, c.Seeds)
		if len(starts) > 0 && ctx.Err() == nil && seeds.IsDown(err) {
			slog.Warn("--seeds is down; going on with --seed", "err", err)
		} else if err != nil {
			return nil, fmt.Errorf("--seeds: %w", err)
		}
		starts = append(starts, listed...)
	}
	if c.Public {
		found, err := publicSeeds(ctx, c.network())
		if len(starts) > 0 && ctx.Err() == nil && errors.As(err, new(*net.DNSError)) {
			slog.Warn("--public failed; going on with the other seeds", "err", err)
		} else if err != nil {
			return nil, fmt.Errorf("--public: %w", err)
		}
		starts = append(starts, found...)
	}
	if c.Broadcast {
		found, err := broadcast(ctx, c.network())
		return append(starts, node.FromAddrs(found...)...), err
	}
	if len(starts) > 0 || c.Job != "" {
		return starts, nil
	}
	if info, err := os.Stat(c.Out); c.Resume && err == nil && info.Size() > 0 {
		return nil, nil
	}
	if c.network().Public != nil {
		return nil, usage.Errorf("no node to start from: give --public, --seed ADDR or --seeds FILE|URL")
	}
	return nil, usage.Errorf("no node to start from: give --seed ADDR or --seeds FILE|URL")
}

func publicSeeds(ctx context.Context, n network.Network) ([]node.Node, error) {
	if n.Public == nil {
		return nil, usage.Errorf("%s publishes no bootstrap nodes; give --seed or --seeds, or --network %s", n.Name, public)
	}
	return n.PublicSeeds(ctx)
}

func broadcast(ctx context.Context, n network.Network) ([]netip.AddrPort, error) {
	if n.Broadcast == nil {
		return nil, usage.Errorf("--broadcast needs --network %s", broadcasting)
	}
	found, err := n.Broadcast(ctx)
	if err != nil {
		return nil, fmt.Errorf("--broadcast: %w", err)
	}
	return found, nil
}

// finish prints the result. A crawl that ran its course and reached nobody has failed.
func (c *crawlCmd) finish(ctx context.Context, report crawl.Report, log *slog.Logger) error {
	out := os.Stdout
	if c.Out == record.Stdout {
		out = os.Stderr
	}
	if !c.JSON {
		printCrawl(out, report, c.Precision)
	} else if err := json.NewEncoder(out).Encode(report.Outcome()); err != nil {
		return err
	} else if report.Size != nil {
		for _, warning := range report.Size.Warnings {
			log.Warn(warning.Text, "code", warning.Code)
		}
	}
	switch {
	case report.Size.Warns(size.Outage):
		return errors.New("the nodes stopped answering, so the crawl is not finished; check this machine's network")
	case report.Reachable > 0, ctx.Err() != nil:
		return nil //nolint:nilerr // an interrupted crawl has printed what it found
	case report.Untried > 0 && report.Unreachable == 0:
		return errors.New("no seed has an address that this run can dial; onions need --proxy, and IPv6 a machine that has it")
	case report.Errors[string(crawl.OtherNetwork)] > 0:
		return errors.New("no seed answered in this network's protocol, but some speak a related one; check --network")
	case report.Errors[string(crawl.SilentClose)] > 0:
		return errors.New("no seed answered, and some closed without a word, as full nodes do; try again later, or give more seeds")
	case c.network().SilenceHint != "":
		return fmt.Errorf("no seed answered; check the addresses, --network and --exclude. Also, %s", c.network().SilenceHint)
	}
	return errors.New("no seed answered; check the addresses, --network and --exclude")
}
