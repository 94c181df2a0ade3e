package udp

import (
	"bytes"
	"context"
	"net/netip"
	"os"
	"runtime"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	// inboxSize is how many datagrams wait for a conversation. More are dropped.
	inboxSize = 32
	// maxPerTry bounds the datagrams that a node can make one try look at.
	maxPerTry = 256
	// minGrace is the least time to wait for the rest of an answer. Its datagrams leave the node together.
	minGrace = 100 * time.Millisecond
)

// Progress says how much of an answer has come.
type Progress uint8

// The states of an answer. After a Partial one, a try ends as soon as the node falls silent.
const (
	Unanswered Progress = iota
	Partial
	Whole
)

// Conversation is a series of requests to one node. Unlike a [Dialogue] it handles the node's datagrams on the
// caller's goroutine, so it suits protocols that check a signature in each. It is not safe for concurrent use.
type Conversation struct {
	// Sent counts the datagrams to the node.
	Sent int
	// RTT and Slowest are the shortest and the longest time from a request to the next datagram.
	RTT, Slowest time.Duration
	// Timeout, if set, ends a try sooner than the crawl's timeout does.
	Timeout time.Duration

	transport *Transport
	socket    *socket
	exchange  *exchange
	mailbox   mailbox
}

// mailbox is the [Dialogue] of a conversation. Its methods run under the socket's lock.
type mailbox struct {
	*Conversation
	next     []byte
	awaiting bool
	rtt      time.Duration
	inbox    chan []byte
}

func (m *mailbox) Request() []byte {
	m.awaiting = true
	m.socket.stopAwaiting(m.exchange) // so that the timeout of the request before cannot end this one
	select {
	case <-m.exchange.news:
	default:
	}
	return m.next
}

func (m *mailbox) Receive(datagram []byte) (ack []byte, done bool) {
	if m.awaiting {
		m.awaiting, m.rtt = false, time.Since(m.exchange.sent)
		m.socket.unanswered = max(m.socket.unanswered-1, 0)
	}
	select {
	case m.inbox <- bytes.Clone(datagram):
	default:
	}
	return nil, false
}

// Converse returns a conversation with addr, which the caller must close. It sends nothing yet.
func (t *Transport) Converse(addr netip.AddrPort) (*Conversation, error) {
	addr = scope.Canonical(addr)
	s, err := t.socketFor(addr.Addr())
	if err != nil {
		return nil, err
	}
	c := &Conversation{transport: t, socket: s}
	c.mailbox = mailbox{Conversation: c, inbox: make(chan []byte, inboxSize)}
	c.exchange = newExchange(addr, &c.mailbox)
	return c, nil
}

// Close stops listening to the node.
func (c *Conversation) Close() { c.socket.forget(c.exchange) }

// Try waits for its turn, sends what request then returns, and passes the node's datagrams to receive. It succeeds
// if that reports a whole or a partial answer within the crawl's timeout. A try during which this machine dropped a
// datagram is repeated. If request returns nil, the error is [context.Canceled].
func (c *Conversation) Try(ctx context.Context, request func() []byte, receive func([]byte) Progress) error {
	for range 1 + maxRepeats {
		c.transport.yield()
		if err := c.transport.pacer.wait(ctx, c.exchange.addr); err != nil {
			return err
		}
		datagram := request()
		if datagram == nil {
			return context.Canceled
		}
		c.send(datagram)
		if c.await(ctx, receive) {
			return nil
		}
		switch over, overflowed := c.socket.outcome(c.exchange); {
		case ctx.Err() != nil:
			return ctx.Err()
		case over:
			return c.exchange.err
		case !overflowed:
			return os.ErrDeadlineExceeded
		}
	}
	return errOverflow
}

// yield lets the goroutines that are ready to run go first, and returns to one caller at a time. On a busy processor,
// new requests thus wait for the datagrams that have come already. Otherwise a node's challenge could lie behind
// thousands of signatures, and geth waits only half a second for the answer.
func (t *Transport) yield() {
	t.yielding.Lock()
	defer t.yielding.Unlock()
	runtime.Gosched()
}

// Discard drops the datagrams that have come since the last try, for a protocol that cannot tell a late answer to one
// request from the answer to the next.
func (c *Conversation) Discard() {
	for range len(c.mailbox.inbox) {
		<-c.mailbox.inbox
	}
}

// Reply sends a datagram during a try, and starts the crawl's timeout anew. It does not wait for its turn, since nodes
// keep a challenge for less than a second. Later requests wait the longer.
func (c *Conversation) Reply(datagram []byte) {
	c.transport.pacer.charge(c.exchange.addr)
	c.send(datagram)
}

func (c *Conversation) send(datagram []byte) {
	c.mailbox.next = datagram
	c.Sent++
	c.socket.request(c.exchange)
}

func (c *Conversation) await(ctx context.Context, receive func([]byte) Progress) (answered bool) {
	var silence <-chan time.Time
	if c.Timeout > 0 {
		silence = time.After(c.Timeout)
	}
	for range maxPerTry {
		var datagram []byte
		select {
		case datagram = <-c.mailbox.inbox: // what has come in time counts, however late this goroutine runs
		default:
			select {
			case datagram = <-c.mailbox.inbox:
			case <-silence:
				return answered
			case <-c.exchange.news:
				return answered
			case <-ctx.Done():
				return false
			}
		}
		c.noteRTT()
		switch receive(datagram) {
		case Whole:
			return true
		case Partial:
			answered, silence = true, time.After(max(c.RTT, minGrace))
		}
	}
	return answered
}

func (c *Conversation) noteRTT() {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if c.RTT == 0 || c.mailbox.rtt < c.RTT {
		c.RTT = c.mailbox.rtt
	}
	c.Slowest = max(c.Slowest, c.mailbox.rtt)
}

// charge takes a turn for a datagram that does not wait for it.
func (p *pacer) charge(addr netip.AddrPort) {
	if p.applies(addr.Addr()) {
		p.overall.Reserve()
	}
	p.hosts.Reserve(addr, time.Now())
}
