package kademlia

import (
	"context"
	"errors"
	"time"

	"github.com/horizond/horizond/internal/crawl"
)

// errNoBudget says nothing of a node: the request was not sent.
var errNoBudget = errors.New("the budget is spent")

// request is one try of a query.
type request struct {
	Query
	family *family
	// caller is nil for a request that is only a control.
	caller caller
	// earlier is the try before this one, if any.
	earlier *request

	number  int       // as in [path]; 0 until it has left
	sentAt  time.Time // likewise
	control *control  // nil unless it serves as one
	// slow is set once the answer is overdue, or the request has failed.
	slow, ended bool
	endedAt     time.Time
	err         error
	// risk is the chance that this try and the earlier ones were all lost on the path, once it has been judged.
	risk      float64
	metOutage bool
	tries     int // before this one, without those that met an outage
}

// caller is told how a query goes, on the sample's goroutine.
type caller interface {
	// onSlow is called once, if the reply takes much longer than most do. It may still come.
	onSlow()
	// onEnd is given the reply, or a failure that the path does not explain.
	onEnd(Reply, error)
	// waiting reports whether the reply is still of use.
	waiting() bool
}

type eventKind uint8

const (
	requestSent eventKind = iota
	requestSlow
	requestEnded
)

// event is news of a request. The fields after at are set when it has ended.
type event struct {
	kind    eventKind
	request *request
	at      time.Time
	sends   int
	reply   Reply
	err     error
}

// latency follows how long replies take.
type latency struct {
	replies int
	mean    time.Duration // of the latest replies
}

func (l *latency) add(d time.Duration) {
	const memory = 64 // replies
	l.replies++
	l.mean += (d - l.mean) / time.Duration(min(l.replies, memory))
}

// patience returns how long a look-up waits for a reply before it asks another node as well.
func (l *latency) patience() time.Duration {
	const beforeAnyReply, least = time.Second, 50 * time.Millisecond
	if l.replies == 0 {
		return beforeAnyReply
	}
	return max(2*l.mean, least)
}

// send runs on the request's own goroutine.
func (s *sample) send(ctx context.Context, r *request, patience time.Duration) {
	tell := func(e event) {
		e.request, e.at = r, time.Now()
		select {
		case s.events <- e:
		case <-ctx.Done():
		}
	}
	q, end, refused := r.Query, event{kind: requestEnded}, false
	var slow *time.Timer
	q.MaySend = func() bool {
		if refused = !s.spend(); refused {
			return false
		}
		end.sends++
		if slow == nil {
			tell(event{kind: requestSent})
			slow = time.AfterFunc(patience, func() { tell(event{kind: requestSlow}) })
		}
		return true
	}
	end.reply, end.err = s.Ask(ctx, q)
	for end.err != nil && !refused && ctx.Err() == nil && crawl.IsShortage(end.err) {
		const pause = 200 * time.Millisecond // for this machine to free sockets or buffers
		time.Sleep(pause)
		end.reply, end.err = s.Ask(ctx, q)
	}
	if slow != nil {
		slow.Stop()
	}
	if refused && end.err != nil {
		end.err = errNoBudget
	}
	if ctx.Err() == nil {
		tell(end)
	}
}

// spend takes one request from the budget, if it has one.
func (s *sample) spend() bool {
	for sent := s.sent.Load(); sent < s.budget.Load(); sent = s.sent.Load() {
		if s.sent.CompareAndSwap(sent, sent+1) {
			return true
		}
	}
	return false
}
