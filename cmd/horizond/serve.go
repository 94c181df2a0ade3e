package main

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/daemon"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sys/garbage"
	"github.com/horizond/horizond/internal/sys/usage"
)

type serveCmd struct {
	Config string `placeholder:"FILE" help:"A TOML file whose keys are these flags' names. Flags and variables override it, and SIGHUP reads it again."`

	Listen      string        `default:":6346" placeholder:"ADDR" help:"Address for Gnutella, TCP and UDP (default: ${default})."`
	Peer        []string      `placeholder:"ADDR" help:"A link to keep, redialled with back-off. May repeat."`
	Seeds       string        `placeholder:"FILE|URL" help:"Where to start: a seed list, a GWebCache URL or uhc://HOST:PORT."`
	Links       int           `default:"32" help:"Outgoing links to keep, with --seeds."`
	Loops       int           `placeholder:"N" help:"Event loops (default: one per core)."`
	TTL         int           `default:"7" help:"How many hops far to look, at most 15."`
	PingEvery   time.Duration `default:"120s" help:"How often to ask each link what it sees."`
	ExpireAfter time.Duration `default:"360s" help:"How long a sighting, a report or a silent link lasts."`
	MaxLinks    int           `placeholder:"N" help:"Most links at once (default: what the file limit allows)."`
	MaxPeers    int           `default:"4000000" help:"Most peers in the cache."`
	Trust       []string      `placeholder:"CIDR|none" help:"Addresses free of the per-source limits and of the pace of handshakes (default: loopback). May repeat."`
	Leaf        bool          `help:"Join as a leaf."`
	HopsFlow    *uint8        `placeholder:"N" help:"Hops Flow value to send; 0 asks for no searches, but clients drop an ultrapeer that sends less than 4 (default: 4, or 0 with --leaf)."`
	Chat        bool          `help:"Host a BearChat room."`
	secretFlag

	scheduleFlags

	Pyroscope string   `placeholder:"URL" help:"Send continuous profiles to this Pyroscope server."`
	HTTP      string   `name:"http" default:"127.0.0.1:8346" placeholder:"ADDR|none" help:"Address for the dashboard, the API and the metrics (default: ${default})."`
	HTTPHost  []string `name:"http-host" placeholder:"NAME" help:"A host name under which a reverse proxy passes requests on to --http. May repeat."`
	WebConfig string   `placeholder:"FILE" help:"TLS and passwords for --http, in the format of Prometheus's exporters."`
	Data      string   `placeholder:"DIR|none" help:"Folder for the history, the census and the saved peer cache (default: horizond in the user's data folder)."`
	censusFlags
	natsFlags
	Name string `placeholder:"NAME" group:"NATS" help:"This server's name in the fleet and in saved crawls (default: the host name)."`

	// Plugins has kong parse the flags of each of services.
	kong.Plugins
	services map[string]network.Service
}

// newServeCmd returns the command with the flags that the networks add to it.
func newServeCmd() serveCmd {
	c := serveCmd{services: map[string]network.Service{}}
	for _, n := range all.Networks {
		if n.NewService != nil {
			c.services[n.Name] = n.NewService()
			c.Plugins = append(c.Plugins, c.services[n.Name])
		}
	}
	return c
}

func (*serveCmd) Help() string {
	return `Example:

  horizond serve --seeds hosts.txt`
}

func (c *serveCmd) Run(ctx context.Context, log *slog.Logger, started *invocation) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP) // for good, so that none can end the server before it has saved its peers
	cfg, err := c.config(log)
	if err != nil {
		return err
	}
	d, err := daemon.Start(ctx, cfg)
	if err != nil {
		return err
	}
	defer d.Close()
	go garbage.Limit(ctx)
	for {
		select {
		case <-hangups:
			reload(ctx, d, started, log)
		case <-ctx.Done():
			return nil
		}
	}
}

// config reads every file that the flags name, but for those of seeds.
func (c *serveCmd) config(log *slog.Logger) (cfg daemon.Config, err error) {
	cfg = daemon.Config{
		Seeds: c.Seeds, Services: c.services, KeepNodes: new(time.Duration(c.KeepNodes)), Data: c.Data,
		HTTP: c.HTTP, HTTPHosts: c.HTTPHost, Pyroscope: c.Pyroscope, NATS: c.natsConfig(), Name: c.Name, Logger: log,
	}
	if cfg.Engine, err = c.engineConfig(log); err != nil {
		return cfg, err
	}
	if cfg.Schedule, err = c.schedule(); err != nil {
		return cfg, err
	}
	if cfg.Access, err = web.ReadAccess(c.WebConfig); err != nil {
		return cfg, usage.Errorf("--web-config: %s: %w", c.WebConfig, err)
	}
	cfg.Schedule.Crawl.Locate, err = c.locator()
	return cfg, err
}

func (c *serveCmd) engineConfig(log *slog.Logger) (cfg engine.Config, err error) {
	cfg = engine.Config{
		Listen: hostport.WithPort(c.Listen, gnutella.DefaultPort), Links: c.Links, Loops: c.Loops, TTL: c.TTL,
		PingEvery: c.PingEvery, ExpireAfter: c.ExpireAfter, MaxLinks: c.MaxLinks, MaxPeers: c.MaxPeers,
		Leaf: c.Leaf, HopsFlow: c.hopsFlow(), Chat: c.Chat, Logger: log,
	}
	if err := hostport.Check("--listen", cfg.Listen); err != nil {
		return cfg, err
	}
	for _, peer := range c.Peer {
		cfg.Peers = append(cfg.Peers, hostport.WithPort(peer, gnutella.DefaultPort))
		if err := hostport.Check("--peer", hostport.WithPort(peer, gnutella.DefaultPort)); err != nil {
			return cfg, err
		}
	}
	cfg.Trust, err = parseTrust(c.Trust)
	if err != nil {
		return cfg, err
	}
	if c.PingEvery >= c.ExpireAfter && c.ExpireAfter > 0 {
		log.Warn("--ping-every is not below --expire-after, so peers will expire between pings")
	}
	cfg.Secret, err = c.secret()
	return cfg, err
}

func (c *serveCmd) hopsFlow() uint8 {
	switch {
	case c.HopsFlow != nil:
		return *c.HopsFlow
	case c.Leaf:
		return 0
	}
	return engine.DefaultConfig().HopsFlow
}
