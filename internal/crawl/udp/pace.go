package udp

import (
	"cmp"
	"context"
	"math"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/pace"
)

// DefaultRate is how many requests a second leave this machine unless the crawl
// has a rate. A home router remembers each new address for 30 s or more, in a
// table of some 16,000 entries.
const DefaultRate = 200

// HostLimit is how fast one host may be asked: Burst requests at once, and then
// one in each Every. A host is an IPv4 address or an IPv6 /64, and on loopback
// one port. The zero value is no limit.
type HostLimit struct {
	Every time.Duration
	Burst int
}

type pacer struct {
	cfg       crawl.Config
	overall   *rate.Limiter
	hosts     *pace.HostLimiter
	announced sync.Once
}

func newPacer(cfg crawl.Config, limit HostLimit) *pacer {
	perSecond := cmp.Or(cfg.Rate, DefaultRate)
	overall := rate.NewLimiter(rate.Limit(perSecond), 1+int(min(perSecond/100, 1e6)))
	return &pacer{cfg: cfg, overall: overall, hosts: pace.NewHostLimiter(limit.Every, max(limit.Burst, 1), math.MaxInt)}
}

// NewPace returns the pace of a [Transport] for a protocol that opens its own sockets. The function returns when addr
// may be contacted.
func NewPace(cfg crawl.Config, limit HostLimit) func(ctx context.Context, addr netip.AddrPort) error {
	return newPacer(cfg, limit).wait
}

// wait returns when a request may go to addr. The host's limit comes last, since
// a further wait after it could bring two requests to one host too close together.
func (p *pacer) wait(ctx context.Context, addr netip.AddrPort) error {
	if p.applies(addr.Addr()) {
		p.announced.Do(p.announce)
		if err := sleep(ctx, p.overall.Reserve().Delay()); err != nil {
			return err
		}
	}
	return sleep(ctx, p.hosts.Reserve(addr, time.Now()))
}

// applies is false where there is no router to spare, and the user gave no rate.
func (p *pacer) applies(ip netip.Addr) bool { return p.cfg.Rate > 0 || !ip.IsLoopback() }

// Rate returns how many requests a second may go to addresses like ip.
func (t *Transport) Rate(ip netip.Addr) float64 {
	if !t.pacer.applies(ip) {
		return math.Inf(1)
	}
	return float64(t.pacer.overall.Limit())
}

func (p *pacer) announce() {
	if p.cfg.Rate == 0 {
		p.cfg.Logger.Info("sending slowly enough for a home router; `crawl --rate` goes faster", "per_second", DefaultRate)
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
