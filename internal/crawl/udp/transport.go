// Package udp is the crawler's transport for networks that speak UDP. All of a
// crawl's visits share a few sockets, one for each family and side of loopback.
//
// An exchange waits for its turn (pace.go) and queues a request. The socket's
// sender writes the queue in batches and times the requests out. Its
// receiver hands each datagram to the exchanges that are open with the sender.
package udp

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
)

// maxRepeats is how many tries one exchange repeats because this machine
// dropped datagrams.
const maxRepeats = 4

var errOverflow = fmt.Errorf("the UDP receive buffer keeps overflowing: %w", syscall.ENOBUFS)

// Dialogue is a protocol's side of one exchange. Its methods are never called at
// the same time, nor after [Transport.Exchange] has returned.
type Dialogue interface {
	// Request returns the datagram of the next try, and must not change it
	// later. Returning nil ends the exchange with [context.Canceled].
	Request() []byte
	// Receive is given each datagram from the node, valid during the call only.
	// It returns a datagram to send back, if any, and whether the answer is
	// whole. It holds up the socket, so slow work belongs after the exchange.
	Receive(datagram []byte) (ack []byte, done bool)
}

// Transport sends a crawl's datagrams. It is safe for concurrent use.
type Transport struct {
	cfg   crawl.Config
	pacer *pacer
	warn  rate.Sometimes
	// yielding guards no data; see yield.
	yielding sync.Mutex

	mu      sync.Mutex
	sockets map[netip.Addr]*socket // by local address; nil once closed
}

// New returns a transport that keeps to cfg.Rate and cfg.Timeout, and to limit
// for each host. It opens sockets as they are needed.
func New(cfg crawl.Config, limit HostLimit) *Transport {
	return &Transport{
		cfg: cfg, pacer: newPacer(cfg, limit), warn: rate.Sometimes{Interval: time.Minute},
		sockets: map[netip.Addr]*socket{},
	}
}

// Close closes the sockets. All exchanges must have returned.
func (t *Transport) Close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range t.sockets {
		s.close()
	}
	t.sockets = nil
}

// Exchange sends requests to addr until d has a whole answer, and returns the
// time from the last request to that answer. Each of the tries waits for the
// crawl's time-out, counted from when it left. A try during which this machine
// dropped a datagram is repeated. Errors suit [crawl.Classify].
func (t *Transport) Exchange(ctx context.Context, addr netip.AddrPort, tries int, d Dialogue) (time.Duration, error) {
	addr = scope.Canonical(addr)
	s, err := t.socketFor(addr.Addr())
	if err != nil {
		return 0, err
	}
	x := newExchange(addr, d)
	defer s.forget(x)
	for repeats := 0; tries > 0; {
		if err := t.pacer.wait(ctx, addr); err != nil {
			return 0, err
		}
		s.request(x)
		select {
		case <-x.news:
		case <-ctx.Done():
			return 0, ctx.Err()
		}
		over, overflowed := s.outcome(x)
		if over {
			return x.rtt, x.err
		}
		if !overflowed {
			tries--
			continue
		}
		t.warn.Do(func() {
			t.cfg.Logger.Warn("replies overflowed the UDP receive buffer, so requests are repeated; lower --rate or raise net.core.rmem_max")
		})
		repeats++
		if repeats > maxRepeats {
			return 0, errOverflow
		}
	}
	return 0, os.ErrDeadlineExceeded
}

func (t *Transport) socketFor(remote netip.Addr) (*socket, error) {
	local := localAddr(remote)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.sockets == nil {
		return nil, net.ErrClosed
	}
	if s := t.sockets[local]; s != nil {
		return s, nil
	}
	listen := t.cfg.ListenPacket
	if listen == nil {
		listen = listenSocket
	}
	conn, err := listen(local)
	if err != nil {
		return nil, err
	}
	t.sockets[local] = newSocket(conn, t.cfg.Timeout)
	return t.sockets[local], nil
}

// localAddr keeps a crawl of loopback from listening anywhere else.
func localAddr(remote netip.Addr) netip.Addr {
	switch {
	case remote.Is4() && remote.IsLoopback():
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case remote.Is4():
		return netip.IPv4Unspecified()
	case remote.IsLoopback():
		return netip.IPv6Loopback()
	}
	return netip.IPv6Unspecified()
}
