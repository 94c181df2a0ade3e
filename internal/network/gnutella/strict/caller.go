package strict

import (
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/sim/topology"
)

// gtk-gnutella's ban.c.
const (
	maxHandshakes   = 2
	forgetHandshake = 30 * time.Second
	firstBan        = 5 * time.Minute
	longestBan      = time.Hour
	remindEvery     = 15 // attempts during a ban
)

type callerKey struct {
	node topology.Node
	ip   netip.Addr
}

// caller is what one node remembers of one IP address. Server.mu guards it.
type caller struct {
	ban                         ban
	crawls, udpCrawls, udpPings throttle
}

// withCaller runs fn on what the node remembers of the address that it serves.
func withCaller[T any](n node, fn func(c *caller, now time.Time) T) T {
	s, key := n.server, callerKey{n.ID, n.remote}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.callers[key] == nil {
		s.callers[key] = new(caller)
	}
	return fn(s.callers[key], n.now())
}

// throttle allows one event in a period. A refused event starts no new period.
type throttle struct{ next time.Time }

func (t *throttle) allow(now time.Time, period time.Duration) bool {
	if now.Before(t.next) {
		return false
	}
	t.next = now.Add(period)
	return true
}

type banVerdict int

const (
	allowed banVerdict = iota
	newlyBanned
	bannedAndTold
	bannedInSilence
)

// ban counts the handshakes of one address, also those made during a ban.
type ban struct {
	forgotten time.Time // when the count will have fallen to 0
	until     time.Time
	length    time.Duration
	attempts  int // during bans
}

func (b *ban) countHandshake(now time.Time) banVerdict {
	banned := now.Before(b.until)
	if !now.Before(b.forgotten) {
		if !banned {
			*b = ban{}
		}
		b.forgotten = now
	}
	b.forgotten = b.forgotten.Add(forgetHandshake)
	switch {
	case banned:
		b.attempts++
		if b.attempts%remindEvery == 0 {
			return bannedAndTold
		}
		return bannedInSilence
	case b.forgotten.Sub(now) > maxHandshakes*forgetHandshake:
		b.length = min(max(2*b.length, firstBan), longestBan)
		b.until = now.Add(b.length)
		return newlyBanned
	}
	return allowed
}
