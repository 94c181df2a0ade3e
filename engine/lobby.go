package engine

import (
	"container/list"
	"net/netip"
	"slices"
	"sync"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// lobby holds the guests. When it is full the oldest must go, never the newest:
// an honest handshake is over long before its turn comes.
type lobby struct {
	maxConnections int // guests and links together

	mu     sync.Mutex
	guests list.List                 // oldest first
	byHost map[netip.Prefix][]*guest // the untrusted ones, oldest first
}

// enter adds g, and returns the guest that must make room for it, if any.
func (b *lobby) enter(g *guest, links int) (evicted *guest) {
	b.mu.Lock()
	defer b.mu.Unlock()
	host := scope.Host(g.remote.Addr())
	if others := b.byHost[host]; len(others) >= maxHandshakesPerHost {
		evicted = b.remove(others[0])
	} else if n := b.guests.Len(); n > 0 && n >= min(maxHandshakes, b.maxConnections-links) {
		evicted = b.remove(b.guests.Front().Value.(*guest))
	}
	g.place = b.guests.PushBack(g)
	if !g.trusted {
		if b.byHost == nil {
			b.byHost = map[netip.Prefix][]*guest{}
		}
		b.byHost[host] = append(b.byHost[host], g)
	}
	return evicted
}

// leave reports whether g was still there.
func (b *lobby) leave(g *guest) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return g.place != nil && b.remove(g) != nil
}

func (b *lobby) takeOldest() *guest {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.guests.Len() == 0 {
		return nil
	}
	return b.remove(b.guests.Front().Value.(*guest))
}

func (b *lobby) remove(g *guest) *guest {
	b.guests.Remove(g.place)
	g.place = nil
	host := scope.Host(g.remote.Addr())
	if others := slices.DeleteFunc(b.byHost[host], func(other *guest) bool { return other == g }); len(others) > 0 {
		b.byHost[host] = others
	} else {
		delete(b.byHost, host)
	}
	return g
}
