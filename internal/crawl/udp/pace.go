package udp

import (
	"context"
	"math"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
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
	limit     HostLimit
	start     time.Time
	announced sync.Once

	mu sync.Mutex
	// rested holds when each host has its whole burst again, counted from start.
	rested  map[uint64]time.Duration
	sweepAt time.Duration
}

func hostKey(addr netip.AddrPort) uint64 {
	if addr.Addr().IsLoopback() {
		return keyOf(addr)
	}
	return keyOf(netip.AddrPortFrom(scope.Host(addr.Addr()).Addr(), 0))
}

func newPacer(cfg crawl.Config, limit HostLimit) *pacer {
	perSecond := cfg.Rate
	if perSecond == 0 {
		perSecond = DefaultRate
	}
	overall := rate.NewLimiter(rate.Limit(perSecond), 1+int(min(perSecond/100, 1e6)))
	return &pacer{cfg: cfg, overall: overall, limit: limit, start: time.Now(), rested: map[uint64]time.Duration{}}
}

// wait returns when a request may go to addr. The host's limit comes last, as
// no later wait may push its requests together.
func (p *pacer) wait(ctx context.Context, addr netip.AddrPort) error {
	if p.applies(addr.Addr()) {
		p.announced.Do(p.announce)
		if err := sleep(ctx, p.overall.Reserve().Delay()); err != nil {
			return err
		}
	}
	return sleep(ctx, p.reserve(hostKey(addr)))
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

// reserve takes a host's next turn, and returns how long it is until then.
func (p *pacer) reserve(host uint64) time.Duration {
	if p.limit.Every == 0 {
		return 0
	}
	now := time.Since(p.start)
	p.mu.Lock()
	defer p.mu.Unlock()
	if now >= p.sweepAt {
		p.sweepAt = now + time.Second
		for other, rested := range p.rested {
			if rested <= now {
				delete(p.rested, other)
			}
		}
	}
	rested := max(p.rested[host], now) + p.limit.Every
	p.rested[host] = rested
	return rested - now - time.Duration(max(p.limit.Burst, 1))*p.limit.Every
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
