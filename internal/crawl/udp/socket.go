package udp

import (
	"container/list"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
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

	mu        sync.Mutex // guards the fields below, and the exchanges
	exchanges map[netip.AddrPort][]*exchange
	// awaiting holds each *exchange that awaits an answer, oldest first. All have the same
	// time-out, so one timer serves them.
	awaiting   list.List
	queue      []outgoing
	taken      int // from the queue's start
	unanswered int
	drops      uint32
	dropsSeen  time.Time // when drops was last seen to change
}

func newSocket(conn net.PacketConn, timeout time.Duration) *socket {
	s := &socket{
		conn: newBatchConn(conn), timeout: timeout, exchanges: map[netip.AddrPort][]*exchange{},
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

// request queues x's next request. From then on, x is given the datagrams from its address.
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
		x.open, s.exchanges[x.addr] = true, append(s.exchanges[x.addr], x)
	}
	s.queue = append(s.queue, outgoing{datagram{x.addr, payload}, x})
	signal(s.wake)
}

func (s *socket) forget(x *exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	x.over = true
	s.stopAwaiting(x)
	if others := slices.DeleteFunc(s.exchanges[x.addr], func(other *exchange) bool { return other == x }); len(others) > 0 {
		s.exchanges[x.addr] = others
	} else {
		delete(s.exchanges, x.addr)
	}
}

func (s *socket) stopAwaiting(x *exchange) {
	if x.awaited != nil {
		s.awaiting.Remove(x.awaited)
		x.awaited = nil
	}
}

// outcome reports whether x is over. If not, its try has timed out, and
// overflowed tells whether the system may have dropped the answer.
func (s *socket) outcome(x *exchange) (over, overflowed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x.over {
		return true, false
	}
	if drops := s.conn.drops(); drops != s.drops {
		s.drops, s.dropsSeen = drops, time.Now()
	}
	return false, s.dropsSeen.After(x.sent)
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
		for _, x := range s.exchanges[d.addr] {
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
	if len(s.queue) > s.taken {
		signal(s.wake)
	}
}
