package engine

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"runtime"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/counters"
)

// Config says how an engine runs. Start from [DefaultConfig].
type Config struct {
	// Listen is the address for TCP and UDP.
	Listen string
	// Peers are HOST:PORT addresses to keep a link to.
	Peers []string
	// Links is how many outgoing links to keep once [Engine.Seed] is called.
	Links int
	// Loops is the number of event loops, or 0 for one per core.
	Loops int
	// TTL is how many hops far to look, from 1 to 15.
	TTL int
	// PingEvery is how often each link is asked what it sees.
	PingEvery time.Duration
	// ExpireAfter is how long a sighting, a report or a silent link lasts.
	ExpireAfter time.Duration
	// MaxLinks is capped by the file limit; 0 takes all that it allows.
	MaxLinks int
	// MaxPeers bounds the peer cache.
	MaxPeers int
	// Trust lists the sources that are free of the per-source limits.
	Trust []netip.Prefix
	// Leaf joins the network as a leaf.
	Leaf bool
	// HopsFlow is sent to links, to be spared searches from that far on.
	// gtk-gnutella drops an ultrapeer that sends less than 4, the default.
	HopsFlow uint8
	// Secret, if set, limits Ultra Pings and Pongs to links that prove they know it.
	Secret []byte
	// Chat hosts a BearChat room.
	Chat bool
	// Clock drives every timer; nil is the real one.
	Clock clockwork.Clock
	// Logger may be nil.
	Logger *slog.Logger
}

// DefaultConfig returns the defaults of "horizond serve".
func DefaultConfig() Config {
	return Config{
		Listen:      ":6346",
		Links:       32,
		TTL:         7,
		PingEvery:   120 * time.Second,
		ExpireAfter: 360 * time.Second,
		MaxPeers:    4_000_000,
		HopsFlow:    4,
		Trust:       []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")},
	}
}

// ErrConfig is wrapped by the error for a [Config] that makes no sense.
var ErrConfig = errors.New("bad setting")

const maxLoops = 1024

// complete checks c and fills in what it leaves to the machine.
func (c *Config) complete() error {
	for _, rule := range []struct {
		holds bool
		text  string
	}{
		{c.TTL >= 1 && c.TTL <= counters.MaxHop, "ttl must be from 1 to 15"},
		{c.PingEvery > 0, "ping-every must be above 0"},
		{c.ExpireAfter > 0, "expire-after must be above 0"},
		{c.Loops >= 0 && c.Loops <= maxLoops, "loops must be from 0 to 1024"},
		{c.Links >= 0, "links must not be negative"},
		{c.MaxLinks >= 0, "max-links must not be negative"},
		{c.MaxPeers > 0, "max-peers must be above 0"},
	} {
		if !rule.holds {
			return fmt.Errorf("%w: %s", ErrConfig, rule.text)
		}
	}
	if c.Loops == 0 {
		c.Loops = runtime.GOMAXPROCS(0)
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	return nil
}

// tickPeriod is how often timers run and the snapshot is renewed.
func (c *Config) tickPeriod() time.Duration {
	return max(min(200*time.Millisecond, c.PingEvery/4, c.ExpireAfter/16), 5*time.Millisecond)
}
