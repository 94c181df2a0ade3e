// Package garbage keeps a large heap from doubling between two collections.
package garbage

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Limit lets the garbage grow to 24 MiB or a quarter of the live heap, whichever is more, until ctx ends. Go's default
// is the whole live heap, which stays the rule for a small one. It does nothing if the user has set GOGC.
func Limit(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for ticks, current := time.Tick(250*time.Millisecond), defaultPercent; ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		metrics.Read(live)
		if wanted := percentFor(live[0].Value.Uint64()); wanted != current { // each change stops all goroutines briefly
			current = wanted
			debug.SetGCPercent(wanted)
		}
	}
}

const defaultPercent = 100

func percentFor(liveBytes uint64) int {
	const allowedBytes, leastPercent = 24 << 20, 25
	return max(int(defaultPercent*allowedBytes/max(liveBytes, allowedBytes)), leastPercent)
}
