package udp

import (
	"slices"
	"time"
)

// send writes the queue, and times requests out, until the socket closes.
func (s *socket) send() {
	var batch []outgoing
	var pause <-chan time.Time  // runs while the window is full
	var expiry <-chan time.Time // runs while a request awaits its answer
	for {
		var waiting bool
		batch, waiting = s.take(batch[:0])
		switch {
		case len(batch) > 0:
			s.write(batch)
			pause = nil
			if expiry == nil {
				expiry = s.expire()
			}
			if waiting {
				signal(s.wake)
			}
		case waiting && pause == nil:
			pause = time.After(windowPause)
		}
		select {
		case <-s.wake:
		case <-expiry:
			expiry = s.expire()
		case <-pause:
			pause = nil
			s.mu.Lock()
			s.unanswered = 0 // those nodes are far away or dead
			s.mu.Unlock()
		case <-s.closed:
			return
		}
	}
}

// expire tells the exchanges whose try has timed out, and returns when to do so
// again: nil if none is waiting.
func (s *socket) expire() <-chan time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.awaiting.Len() > 0 {
		x := s.awaiting.Front().Value.(*exchange)
		if left := s.timeout - time.Since(x.sent); left > 0 {
			return time.After(left)
		}
		s.stopAwaiting(x)
		signal(x.news)
	}
	return nil
}

// take moves datagrams from the queue to batch as far as the window allows, and
// reports whether more are waiting.
func (s *socket) take(batch []outgoing) (_ []outgoing, waiting bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for ; s.taken < len(s.queue) && len(batch) < batchSize && s.unanswered < s.window; s.taken++ {
		if x := s.queue[s.taken].requestOf; x != nil {
			if x.over {
				continue
			}
			s.unanswered++
			s.stopAwaiting(x)
			x.sent, x.awaited = now, s.awaiting.PushBack(x)
		}
		batch = append(batch, s.queue[s.taken])
	}
	if 2*s.taken >= len(s.queue) {
		s.queue, s.taken = slices.Delete(s.queue, 0, s.taken), 0
	}
	return batch, len(s.queue) > 0
}

// write sends batch. A request that the system refuses ends its exchange.
func (s *socket) write(batch []outgoing) {
	for len(batch) > 0 {
		written, err := s.conn.write(batch)
		if err != nil {
			if x := batch[0].requestOf; x != nil {
				s.mu.Lock()
				x.end(err)
				s.mu.Unlock()
			}
			written = 1
		}
		batch = batch[written:]
	}
}
