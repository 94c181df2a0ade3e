package crawl

import (
	"context"
	"sync"

	"github.com/horizond/horizond/internal/node"
)

// Opener is a [Protocol] whose visits share state, such as sockets. A [Visitor]
// opens a session for its first visit, and closes it when none is left.
type Opener interface {
	Protocol
	// Open is given cfg with its defaults filled in.
	Open(cfg Config) Session
}

// Session is a protocol's state for one crawl. It keeps to the crawl's Rate and
// Timeout itself, and repeats requests that may have been lost.
type Session interface {
	// Visit is as [Protocol.Visit], but ctx has no deadline. Of a node's addresses, n has
	// only those that may be dialled.
	Visit(ctx context.Context, n node.Node) (Result, error)
	// Close is called once all visits have returned.
	Close()
}

// OpenFunc is the [Opener] that calls a function.
type OpenFunc func(cfg Config) Session

// Open calls f.
func (f OpenFunc) Open(cfg Config) Session { return f(cfg) }

// Visit makes one visit in a session of its own.
func (f OpenFunc) Visit(ctx context.Context, _ Dialer, n node.Node) (Result, error) {
	session := f(Config{Protocol: f}.withDefaults())
	defer session.Close()
	return session.Visit(ctx, n)
}

// sharedSession keeps a session open while it has users.
type sharedSession struct {
	mu      sync.Mutex
	session Session
	users   int
}

// acquire returns nil if cfg.Protocol has no sessions. Each call needs a release.
func (s *sharedSession) acquire(cfg *Config) Session {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users++
	if opener, ok := cfg.Protocol.(Opener); ok && s.users == 1 {
		s.session = opener.Open(*cfg)
	}
	return s.session
}

func (s *sharedSession) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users--
	if s.users == 0 && s.session != nil {
		s.session.Close()
		s.session = nil
	}
}

// IsShortage reports whether err says nothing of a node, as this machine is out
// of descriptors, ports or buffers.
func IsShortage(err error) bool { return Classify(err) == exhausted }
