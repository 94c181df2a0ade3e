package udp

import "time"

// send writes the queue until the socket closes.
func (s *socket) send() {
	var batch []outgoing
	var pause <-chan time.Time // runs while the window is full
	for {
		var waiting bool
		batch, waiting = s.take(batch[:0])
		if len(batch) > 0 {
			s.write(batch)
			pause = nil
			continue
		}
		if waiting && pause == nil {
			pause = time.After(windowPause)
		}
		select {
		case <-s.wake:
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

// take moves datagrams from the queue to batch as far as the window allows,
// starts their timers, and reports whether more are waiting.
func (s *socket) take(batch []outgoing) (_ []outgoing, waiting bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for ; len(s.queue) > 0 && len(batch) < batchSize && s.unanswered < s.window; s.queue = s.queue[1:] {
		if x := s.queue[0].requestOf; x != nil {
			if x.over {
				continue
			}
			s.unanswered++
			x.sent = now
			x.timer.Reset(s.timeout)
		}
		batch = append(batch, s.queue[0])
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
