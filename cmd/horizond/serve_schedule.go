package main

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/daemon"
	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/usage"
)

// scheduleFlags are the flags of `serve` for the crawls that measure the size.
type scheduleFlags struct {
	Watch            []string       `sep:"none" placeholder:"NETWORK[=SOURCE]" group:"Size" help:"Also measure this network (${networks}), from an address, a file or a URL. With no source, start from the published bootstrap nodes of ${public}. May repeat."`
	CrawlEvery       *interval      `placeholder:"DURATION|off" group:"Size" help:"Crawl at the start and then this often, in full unless --crawl-budget or --crawl-precision is given (default: with --seeds or --watch, a sample to 5% from at most 10,000 contacts every 15m; a full crawl in Bitcoin and libp2p)."`
	CrawlBudget      int            `placeholder:"N" group:"Size" help:"Make each crawl an estimate from at most N contacts."`
	CrawlPrecision   size.Precision `placeholder:"SHARE" group:"Size" help:"Have each crawl sample until its interval is this narrow, such as 10%."`
	CrawlRate        float64        `placeholder:"N" group:"Size" help:"Make at most N contacts a second in each network."`
	CrawlTimeout     time.Duration  `placeholder:"DURATION" group:"Size" help:"Time for one contact (default: 5s)."`
	CrawlWorkers     int            `placeholder:"N" group:"Size" help:"Visits at once in each network, up to a sixteenth of the file limit (default: 2048)."`
	CrawlExclude     []string       `placeholder:"CIDR" group:"Size" help:"A network that crawls never dial. May repeat."`
	CrawlExcludeFile string         `placeholder:"FILE" group:"Size" help:"A file of networks that crawls never dial, one a line."`
	CrawlOut         string         `placeholder:"DIR" group:"Size" help:"Write the records of each crawl to a .jsonl file in this folder, and its summary beside it."`
	CrawlGzip        bool           `group:"Size" help:"Compress the files in --crawl-out, which then end in .jsonl.gz."`
	CrawlKeep        retention      `placeholder:"DURATION" group:"Size" help:"Delete the files in --crawl-out after this long, such as 30d (default: 0, which is never)."`
	PortsPerIP       int            `name:"ports-per-ip" default:"8" placeholder:"N" group:"Size" help:"Ports of one IP address that count towards the size; 0 is no limit (default: ${default})."`
	outageFlag       `group:"Size"`
	proxyFlag        `group:"Size"`
}

// interval is a duration, which "off" makes 0.
type interval time.Duration

func (i *interval) UnmarshalText(text []byte) error {
	if string(text) == "off" {
		*i = 0
		return nil
	}
	d, err := time.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf("%q is neither a duration such as 15m nor off", text)
	}
	*i = interval(d)
	return nil
}

func (f *scheduleFlags) schedule() (daemon.Schedule, error) {
	exclude, err := exclusions("--crawl-exclude", f.CrawlExclude, f.CrawlExcludeFile)
	s := daemon.Schedule{
		Every: (*time.Duration)(f.CrawlEvery), OutDir: f.CrawlOut, Gzip: f.CrawlGzip, Keep: time.Duration(f.CrawlKeep),
		Crawl: crawl.Config{
			Budget: f.CrawlBudget, Precision: float64(f.CrawlPrecision), Rate: f.CrawlRate, Exclude: exclude,
			PortsPerIP: f.PortsPerIP, Timeout: f.CrawlTimeout, Workers: f.CrawlWorkers,
		},
	}
	if err != nil {
		return s, err
	}
	s.Crawl.OutageWait = f.outageWait()
	s.Crawl.DialName = f.Proxy.Dialer(slog.Default())
	for _, value := range f.Watch {
		name, source, hasSource := strings.Cut(value, "=")
		n, err := all.Networks.Find(name)
		switch {
		case err != nil:
			return s, fmt.Errorf("--watch takes NETWORK=SOURCE: %w", err)
		case source == "" && (hasSource || n.Public == nil): // "bitcoin=" may come from an empty variable
			return s, usage.Errorf("--watch: %q is not NETWORK=SOURCE, such as %s=hosts.txt; only %s may go without a source", value, n.Name, public)
		}
		s.Watches = append(s.Watches, daemon.Watch{Network: n, Source: source, Public: !hasSource})
	}
	return s, nil
}
