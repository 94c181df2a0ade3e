package engine

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

const explainAfter = time.Minute

// failure is why an attempt at an outgoing link came to nothing.
type failure uint8

const (
	failNoAddress failure = iota // stands for no attempt at all
	failName
	failConnect
	failTimeout
	failFull
	failBanned
	failRefused
	failProtocol
	failClosed
	failureCount
)

var failures = [failureCount]struct{ cause, remedy string }{
	failNoAddress: {"no address to dial", "give --seeds or --peer a node that is up"},
	failName:      {"the name was not found", "check the spelling in --peer, and this machine's DNS"},
	failConnect:   {"nothing listens at the addresses", "get fresher ones for --seeds or --peer"},
	failTimeout:   {"no answer in time", "let outgoing TCP through the firewall, or get fresher addresses"},
	failFull:      {"the nodes are full", "wait, give more seeds, or try --leaf, for which nodes have more slots"},
	failBanned:    {"the nodes have banned this address for a while (429)", "wait, and stop other Gnutella programs that share the address"},
	failRefused:   {"the nodes refuse the handshake", "run with -v to see their reasons, or try --leaf"},
	failProtocol:  {"the addresses do not speak Gnutella 0.6", "check that the seeds are of this network"},
	failClosed:    {"the nodes close the connection", "run with -v to see how, or try other seeds"},
}

func classify(err error) failure {
	if refusal, ok := errors.AsType[*handshake.Refusal](err); ok {
		switch code, _ := refusal.Status(); code {
		case 503:
			return failFull
		case handshake.StatusTooManyRequests:
			return failBanned
		}
		return failRefused
	}
	var netErr net.Error
	switch {
	case errors.As(err, new(*net.DNSError)):
		return failName
	case errors.Is(err, errHandshakeTime), errors.Is(err, context.DeadlineExceeded), errors.As(err, &netErr) && netErr.Timeout():
		return failTimeout
	case errors.Is(err, wire.ErrMalformed), errors.Is(err, wire.ErrTooLarge):
		return failProtocol
	case err == nil, errors.Is(err, errEvicted), errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return failClosed
	}
	return failConnect
}

// outage counts the failed attempts while the engine wants links and has none.
type outage struct {
	mu        sync.Mutex // guards the rest
	since     time.Duration
	counts    [failureCount]int
	explained bool
}

// record counts an attempt that has ended, with a nil err if it was a link.
func (o *outage) record(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.counts[classify(err)]++
}

// explainOutage warns once in each outage that lasts explainAfter.
func (e *Engine) explainOutage(links int, now time.Duration) {
	idle := links > 0 || !e.slots.wantsOutgoing()
	o := &e.outage
	o.mu.Lock()
	defer o.mu.Unlock()
	if idle {
		o.since, o.counts, o.explained = now, [failureCount]int{}, false
	}
	if o.explained || now-o.since < explainAfter {
		return
	}
	o.explained = true
	commonest, attempts := failNoAddress, 0
	for f, n := range o.counts {
		attempts += n
		if n > o.counts[commonest] {
			commonest = failure(f)
		}
	}
	e.log.Warn("no link for a minute", "attempts", attempts, "cause", failures[commonest].cause, "remedy", failures[commonest].remedy)
}
