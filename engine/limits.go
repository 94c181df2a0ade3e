package engine

import (
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/sys/filelimit"
)

// Limits for every peer.
const (
	handshakeTimeout = 10 * time.Second
	maxHandshakes    = 4096
	maxUnsent        = 1 << 20
	maxUnsentInAll   = 256 << 20
	maxConnectBacks  = 16 // under way at once
)

// Limits for peers that are not trusted.
const (
	maxLinksPerHost      = 8
	maxHandshakesPerHost = 32
	maxNewPeersPerLink   = 100_000 // in one ExpireAfter
	connectBackEvery     = 10 * time.Second

	// Left alone, the kernel holds megabytes for each link that does not read,
	// where the limits on unsent bytes cannot see them.
	kernelSendBuffer = 64 << 10

	requestsPerSecond = 20
	requestBurst      = 100

	// A compressed link earns the right to inflate by sending and by waiting.
	inflateRatio     = 16
	inflatePerSecond = 256 << 10
	inflateBurst     = 1 << 20
)

// allowance is a token bucket that a loop refills on its tick, so that spending
// reads no clock.
type allowance float64

func (a *allowance) refill(elapsed time.Duration, perSecond, burst float64) {
	*a = allowance(min(float64(*a)+elapsed.Seconds()*perSecond, burst))
}

func (a *allowance) spend(n int) bool {
	if *a < allowance(n) {
		return false
	}
	*a -= allowance(n)
	return true
}

// hostLimiter allows each host some events in a period. It remembers a bounded
// number of hosts, and refuses new ones beyond that, since sources can be forged.
type hostLimiter struct {
	period  time.Duration
	perHost int

	mu      sync.Mutex
	windows map[netip.Prefix]window
}

type window struct {
	end  time.Duration
	used int
}

const maxLimitedHosts = 8192

func (h *hostLimiter) allow(ip netip.Addr, now time.Duration) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	host := scope.Host(ip)
	w, known := h.windows[host]
	if !known && len(h.windows) >= maxLimitedHosts {
		return false
	}
	if now >= w.end {
		w = window{end: now + h.period}
	}
	if h.windows == nil {
		h.windows = map[netip.Prefix]window{}
	}
	w.used++
	h.windows[host] = w
	return w.used <= h.perHost
}

func (h *hostLimiter) forget(now time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for host, w := range h.windows {
		if now >= w.end {
			delete(h.windows, host)
		}
	}
}

// fitFileLimit shares out the descriptors: some for the rest of the process,
// the others for connections, of which links leave a part to handshakes.
func (e *Engine) fitFileLimit() error {
	limit := filelimit.Get()
	connections := limit - max(limit/32, 48) - maxConnectBacks - 2*e.cfg.Loops
	links := connections - max(connections/16, 8)
	if links < 1 {
		return fmt.Errorf("the limit of %d open files leaves no room for links: raise it with `ulimit -n`", limit)
	}
	if e.cfg.MaxLinks > links {
		e.log.Warn("the file limit allows fewer links than max-links: raise it with `ulimit -n`", "files", limit, "links", links)
	}
	if e.cfg.MaxLinks == 0 || e.cfg.MaxLinks > links {
		e.cfg.MaxLinks = links
	}
	e.lobby.maxConnections = connections
	return nil
}
