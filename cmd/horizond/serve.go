package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/networks"
	"github.com/horizond/horizond/internal/seeds"
	"github.com/horizond/horizond/internal/version"
)

type serveCmd struct {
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
	Trust       []string      `placeholder:"CIDR|none" help:"Sources free of the per-source limits (default: loopback). May repeat."`
	Leaf        bool          `help:"Join as a leaf."`
	HopsFlow    uint8         `default:"0" help:"Hops Flow value to send; 0 asks for no searches."`
	Chat        bool          `help:"Host a BearChat room."`
	secretFlag

	Schedule scheduleFlags `embed:""`
	Profiles profileFlags  `embed:""`
	Monitor  monitorFlags  `embed:""`
	Skycoin  skycoinFlags  `embed:"" group:"Skycoin"`
	UFTT     ufttFlags     `embed:"" group:"UFTT"`
}

func (*serveCmd) Help() string {
	return `Example:

  horizond serve --seeds hosts.txt`
}

// service is an optional part of serve, and the flags that switch it on.
type service interface {
	start(ctx context.Context, n *node) error
}

// node is a running server, as its services see it.
type node struct {
	log      *slog.Logger
	cfg      engine.Config
	engine   *engine.Engine
	networks *networks.Board
	seeds    []netip.AddrPort
	restored bool // saved peers are being dialled
	stops    []func()
}

// onStop has fn run when the server ends, before what was started earlier.
func (n *node) onStop(fn func()) { n.stops = append(n.stops, fn) }

func (n *node) stop() {
	for _, fn := range slices.Backward(n.stops) {
		fn()
	}
}

func (c *serveCmd) Run(ctx context.Context, log *slog.Logger) error {
	cfg, err := c.config(log)
	if err != nil {
		return err
	}
	n := &node{log: log, cfg: cfg, networks: new(networks.Board)}
	if c.Seeds != "" {
		if n.seeds, err = seeds.Load(ctx, c.Seeds, gnutellaPort); err != nil {
			return err
		}
	}
	if n.engine, err = engine.Start(cfg); err != nil {
		return explainStart(err)
	}
	n.onStop(n.engine.Close)
	defer n.stop()
	n.engine.Seed(n.seeds...)
	if c.Chat {
		n.networks.Add("chat", chatRoom{n.engine})
	}
	// Crawls come last, so that the history is there to record the first.
	for _, s := range []service{&c.Profiles, &c.Monitor, &c.Skycoin, &c.UFTT, &c.Schedule} {
		if err := s.start(ctx, n); err != nil {
			return err
		}
	}
	log.Info("listening", "addr", n.engine.Addr(), "version", version.String())
	if c.Seeds == "" && len(c.Peer) == 0 && !n.restored {
		log.Info("no --seeds or --peer given: there are no built-in seeds, so new links must come to us")
	}
	<-ctx.Done()
	return nil
}

func (c *serveCmd) config(log *slog.Logger) (cfg engine.Config, err error) {
	cfg = engine.Config{
		Listen: withPort(c.Listen, gnutellaPort), Links: c.Links, Loops: c.Loops, TTL: c.TTL,
		PingEvery: c.PingEvery, ExpireAfter: c.ExpireAfter, MaxLinks: c.MaxLinks, MaxPeers: c.MaxPeers,
		Leaf: c.Leaf, HopsFlow: c.HopsFlow, Chat: c.Chat, Logger: log,
	}
	if err := checkAddress("--listen", cfg.Listen); err != nil {
		return cfg, err
	}
	for _, peer := range c.Peer {
		cfg.Peers = append(cfg.Peers, withPort(peer, gnutellaPort))
		if err := checkAddress("--peer", withPort(peer, gnutellaPort)); err != nil {
			return cfg, err
		}
	}
	if len(c.Trust) == 0 {
		cfg.Trust = engine.DefaultConfig().Trust
	} else if !slices.Equal(c.Trust, []string{"none"}) {
		if cfg.Trust, err = parsePrefixes("--trust", c.Trust); err != nil {
			return cfg, err
		}
	}
	if c.PingEvery >= c.ExpireAfter && c.ExpireAfter > 0 {
		log.Warn("--ping-every is not below --expire-after, so peers will expire between pings")
	}
	cfg.Secret, err = c.secret()
	return cfg, err
}

func explainStart(err error) error {
	switch {
	case errors.Is(err, engine.ErrConfig):
		return usageError{err}
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%w: stop what uses the port, or choose another with --listen", err)
	}
	return err
}

// chatRoom shows the engine's room among the networks.
type chatRoom struct{ engine *engine.Engine }

func (r chatRoom) Counts() networks.Counts { return r.engine.Snapshot().Chat.Counts }
func (r chatRoom) Drops() networks.Counts  { return r.engine.Snapshot().Chat.Drops }
