// Package daemon is what `serve` runs: it starts the engine and the parts around
// it, crawls on a schedule, and stops them all in order.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/natsconn"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/profiles"
)

// None as a folder or an address switches off what would be there.
const None = "none"

// Config says what to run. Errors name each field by its flag.
type Config struct {
	Engine engine.Config
	// Seeds is a file or a URL, or empty.
	Seeds    string
	Schedule Schedule
	// Services are the other protocols, by the name of their network.
	Services map[string]network.Service

	Data      string // a folder, None, or empty for the user's own
	HTTP      string // an address, or None
	Pyroscope string // a URL, or empty

	// HTTPHosts are the names under which a proxy passes requests on.
	HTTPHosts []string
	// Access holds the TLS settings and passwords of HTTP.
	Access web.Access

	// KeepNodes is how long a node is stored after its last answer. Nil is 30 days.
	KeepNodes *time.Duration

	NATS natsconn.Config
	Name string // in the fleet; empty for the host name

	// Notice, unless nil, gives the text at the top of every page.
	Notice func() string

	Logger *slog.Logger
	// Clock times the engine, the seeds and the crawls. Nil is the real one.
	Clock clockwork.Clock
}

// Daemon is a running server.
type Daemon struct {
	cfg      Config
	log      *slog.Logger
	clock    clockwork.Clock
	engine   *engine.Engine
	networks *monitor.Networks
	store    *store.Store
	census   *store.Census
	seeds    seedList
	runners  map[string]*runner // by network
	restored []netip.AddrPort   // some of the saved peers that are being dialled
	url      string             // of the dashboard
	stops    []func()
}

// Start returns once every part runs. If one cannot, it stops the others.
func Start(ctx context.Context, cfg Config) (*Daemon, error) {
	d := &Daemon{cfg: cfg, log: cfg.Logger, clock: cmp.Or(cfg.Clock, clockwork.NewRealClock()), networks: new(monitor.Networks)}
	// Crawls come last, so that the history is there to record the first.
	for _, start := range []func(context.Context) error{
		d.loadSeeds, d.startEngine, d.startProfiles, d.startMonitor, d.keepSeeds, d.startServices, d.startCrawls,
	} {
		if err := start(ctx); err != nil {
			d.Close()
			return nil, err
		}
	}
	d.log.Info("listening", "addr", d.engine.Addr(), "version", version.String())
	if cfg.Seeds == "" && len(cfg.Engine.Peers) == 0 && len(d.restored) == 0 && len(cfg.Schedule.Watches) == 0 {
		d.log.Info("no --seeds or --peer given: there are no built-in seeds, so new links must come to us")
	}
	return d, nil
}

// Engine returns the Gnutella server, which [Daemon.Close] closes.
func (d *Daemon) Engine() *engine.Engine { return d.engine }

// URL returns where the dashboard is, or nothing if there is none.
func (d *Daemon) URL() string { return d.url }

// UsesTLS reports whether HTTP was started with TLS.
func (d *Daemon) UsesTLS() bool { return d.cfg.Access.TLS }

// onStop has fn run when the server ends, before what was started earlier.
func (d *Daemon) onStop(fn func()) { d.stops = append(d.stops, fn) }

// Close stops every part, and waits for it.
func (d *Daemon) Close() {
	for _, stop := range slices.Backward(d.stops) {
		stop()
	}
}

func (d *Daemon) startEngine(context.Context) (err error) {
	d.cfg.Engine.Clock = cmp.Or(d.cfg.Engine.Clock, d.clock)
	d.engine, err = engine.Start(d.cfg.Engine)
	if err != nil {
		return explainStart(err)
	}
	d.onStop(d.engine.Close)
	d.engine.Seed(d.seeds.addrs()...)
	if d.cfg.Engine.Chat {
		d.networks.Add("chat", chatRoom{d.engine})
	}
	return nil
}

func (d *Daemon) startProfiles(context.Context) error {
	if d.cfg.Pyroscope == "" {
		return nil
	}
	stop, err := profiles.Start(d.cfg.Pyroscope, d.log)
	if err != nil {
		return usage.Errorf("--pyroscope: %w", err)
	}
	d.onStop(stop)
	return nil
}

func (d *Daemon) startServices(ctx context.Context) error {
	e := d.cfg.Engine
	settings := network.ServerSettings{Trust: e.Trust, PingEvery: e.PingEvery, ExpireAfter: e.ExpireAfter, Pacer: d.engine.Pacer(), Logger: d.log}
	for _, name := range slices.Sorted(maps.Keys(d.cfg.Services)) {
		node, err := d.cfg.Services[name].Start(ctx, settings)
		if err != nil {
			return err
		}
		if node != nil {
			d.networks.Add(name, node)
			d.onStop(node.Close)
		}
	}
	return nil
}

func explainStart(err error) error {
	switch {
	case errors.Is(err, engine.ErrConfig):
		return usage.Wrap(err)
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%w: stop what uses the port, or choose another with --listen", err)
	}
	return err
}

// chatRoom shows the engine's room among the networks.
type chatRoom struct{ engine *engine.Engine }

func (r chatRoom) Counts() map[string]int { return r.engine.Snapshot().Chat.Counts }
func (r chatRoom) Drops() map[string]int  { return r.engine.Snapshot().Chat.Drops }
