package kademlia

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl"
)

// errNoBudget says nothing of a node: the request was not sent.
var errNoBudget = errors.New("the budget is spent")

// request is a query on its way through a sample. Its callbacks run on the sample's goroutine.
type request struct {
	Query
	// onSlow is called if the reply takes much longer than most do. It may still come.
	onSlow func()
	onEnd  func(Reply, error)

	sentAt      time.Time // zero until it has left
	slow, ended bool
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

func (s *sample) ask(r *request) {
	s.waiting = append(s.waiting, r)
	s.unsent++
}

// dispatch starts waiting requests, as far as the crawl's workers allow.
func (s *sample) dispatch(ctx context.Context) {
	for ; len(s.waiting) > 0 && s.open < s.Config.Workers; s.waiting = s.waiting[1:] {
		r, patience := s.waiting[0], s.latency.patience()
		s.open++
		s.running.Go(func() { s.send(ctx, r, patience) })
	}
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
	for sent := s.sent.Load(); sent < int64(s.plan.Budget); sent = s.sent.Load() {
		if s.sent.CompareAndSwap(sent, sent+1) {
			return true
		}
	}
	return false
}

func (s *sample) handle(ctx context.Context, e event) {
	switch r := e.request; {
	case e.kind == requestSent:
		r.sentAt = e.at
		s.unsent--
	case e.kind == requestSlow && !r.ended:
		r.slow = true
		r.onSlow()
	case e.kind == requestEnded:
		r.ended = true
		s.open--
		if r.sentAt.IsZero() {
			s.unsent--
		} else if e.err == nil {
			s.latency.add(e.at.Sub(r.sentAt))
		}
		if !errors.Is(e.err, errNoBudget) {
			s.seen.add(ctx, r.To, e)
		}
		e.reply.Nodes = s.dialable(answeredAt(r.To, e.reply.Result), e.reply.Nodes)
		r.onEnd(e.reply, e.err)
	}
}

// dialable returns the nodes that teller named, without the addresses that the crawl may not dial. A node with a name
// stays even if it has none left, since its record may hold another way to reach it.
func (s *sample) dialable(teller netip.AddrPort, named []Contact) (kept []Contact) {
	barred := func(addr netip.AddrPort) bool { return !s.plan.MayDial(teller, addr) }
	for _, c := range named {
		if c.Key.Name != "" || !barred(c.Key.Addr) {
			c.Addrs = slices.DeleteFunc(slices.Clone(c.Addrs), barred)
			kept = append(kept, c)
		}
	}
	return kept
}
