package udp

import (
	"context"
	"errors"
	"math"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	batchSize = 64
	// maxDatagram is more than any of the protocols sends. Longer ones are cut.
	maxDatagram = 4096
	// maxAcks bounds the acknowledgements that one exchange can be made to send.
	maxAcks = 1024
	// windowPause is how long a full window holds back further requests.
	windowPause = 10 * time.Millisecond
)

// exchange is guarded by its socket's lock. Rtt and err are fixed once ended is closed.
type exchange struct {
	addr     netip.AddrPort
	dialogue Dialogue
	timer    *time.Timer // runs from when a request is written
	ended    chan struct{}
	rtt      time.Duration
	err      error

	sent       time.Time
	acks       int
	open, over bool
	next       *exchange // open with the same address
}

func newExchange(addr netip.AddrPort, d Dialogue) *exchange {
	return &exchange{addr: addr, dialogue: d, timer: time.NewTimer(math.MaxInt64), ended: make(chan struct{})}
}

func (x *exchange) end(err error) {
	if !x.over {
		x.over, x.err = true, err
		close(x.ended)
	}
}

// outgoing is a queued datagram.
type outgoing struct {
	datagram
	requestOf *exchange // nil for an acknowledgement
}

type socket struct {
	conn    batchConn
	timeout time.Duration
	// window is how many replies surely fit the receive buffer. Requests pause
	// when that many are unanswered.
	window  int
	wake    chan struct{} // of the sender
	closed  chan struct{}
	running sync.WaitGroup

	mu         sync.Mutex
	exchanges  map[netip.AddrPort]*exchange
	queue      []outgoing
	unanswered int
	drops      uint32
	dropsSeen  time.Time // when drops was last seen to change
}

func newSocket(conn net.PacketConn, timeout time.Duration) *socket {
	s := &socket{
		conn: newBatchConn(conn), timeout: timeout, exchanges: map[netip.AddrPort]*exchange{},
		wake: make(chan struct{}, 1), closed: make(chan struct{}),
	}
	s.window = max(batchSize, s.conn.capacity()/2)
	s.running.Go(s.send)
	s.running.Go(s.receive)
	return s
}

func (s *socket) close() {
	close(s.closed)
	_ = s.conn.Close()
	s.running.Wait()
}

// request queues x's next request, and from then on lets its node be heard.
func (s *socket) request(x *exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x.over {
		return
	}
	payload := x.dialogue.Request()
	if payload == nil {
		x.end(context.Canceled)
		return
	}
	if !x.open {
		x.open, x.next = true, s.exchanges[x.addr]
		s.exchanges[x.addr] = x
	}
	s.queue = append(s.queue, outgoing{datagram{x.addr, payload}, x})
	s.wakeSender()
}

func (s *socket) forget(x *exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	x.over = true
	x.timer.Stop()
	if !x.open {
		return
	}
	switch before := s.exchanges[x.addr]; {
	case before != x:
		for before.next != x {
			before = before.next
		}
		before.next = x.next
	case x.next != nil:
		s.exchanges[x.addr] = x.next
	default:
		delete(s.exchanges, x.addr)
	}
}

// overflowedDuring reports whether the system may have dropped the answer to
// x's latest request.
func (s *socket) overflowedDuring(x *exchange) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if drops := s.conn.drops(); drops != s.drops {
		s.drops, s.dropsSeen = drops, time.Now()
	}
	return s.dropsSeen.After(x.sent)
}

func (s *socket) wakeSender() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *socket) receive() {
	for {
		batch, err := s.conn.read()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		s.deliver(batch)
	}
}

func (s *socket) deliver(batch []datagram) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for _, d := range batch {
		for x := s.exchanges[d.addr]; x != nil; x = x.next {
			if x.over || x.sent.IsZero() {
				continue
			}
			ack, done := x.dialogue.Receive(d.payload)
			if ack != nil && x.acks < maxAcks {
				x.acks++
				s.queue = append(s.queue, outgoing{datagram: datagram{d.addr, ack}})
			}
			if done {
				x.rtt, s.unanswered = now.Sub(x.sent), max(s.unanswered-1, 0)
				x.end(nil)
			}
		}
	}
	if len(s.queue) > 0 {
		s.wakeSender()
	}
}
