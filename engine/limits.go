package engine

import (
	"fmt"
	"time"

	"github.com/horizond/horizond/internal/sys/filelimit"
)

// Limits for every peer.
const (
	handshakeTimeout = 10 * time.Second
	maxHandshakes    = 4096
	// Accepting pauses while this many evicted handshakes still hold a descriptor.
	maxClosingHandshakes = 32
	maxUnsent            = 1 << 20
	maxUnsentInAll       = 256 << 20
	maxConnectBacks      = 16 // under way at once
)

// Limits for peers that are not trusted.
const (
	maxLinksPerHost      = 8
	maxHandshakesPerHost = 32
	maxNewPeersPerHost   = 100_000 // in one ExpireAfter
	connectBackEvery     = 10 * time.Second

	// Left alone, the kernel holds megabytes for each link that does not read,
	// where the limits on unsent bytes cannot see them.
	kernelSendBuffer = 64 << 10

	requestsPerSecond = 20
	requestBurst      = 100

	// A compressed link may inflate a multiple of what it sends, plus a steady rate.
	inflateRatio     = 16
	inflatePerSecond = 256 << 10
	inflateBurst     = 1 << 20
)

// tokenBucket is refilled by a loop on its tick. It stands in for rate.Limiter on
// the per-message path, where a lock and a clock read would cost more than the message.
type tokenBucket float64

func (a *tokenBucket) refill(elapsed time.Duration, perSecond, burst float64) {
	*a = tokenBucket(min(float64(*a)+elapsed.Seconds()*perSecond, burst))
}

func (a *tokenBucket) spend(n int) bool {
	if *a < tokenBucket(n) {
		return false
	}
	*a -= tokenBucket(n)
	return true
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
	e.pending.maxConnections, e.slots.maxLinks = connections, e.cfg.MaxLinks
	return nil
}
