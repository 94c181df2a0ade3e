package engine

import (
	"sync"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

type transport uint8

const (
	overTCP transport = iota
	overUDP
	transports
)

const (
	retestAfter = time.Hour
	// A round of testing asks this many links, and waits this long after each.
	asksPerRound = 3
	answerWithin = 30 * time.Second
)

// firewall finds out whether others can reach the listening port. Only peers of
// the widest scope that was linked to are asked or count as proof: a visit from
// loopback says nothing about the internet.
type firewall struct {
	mu    sync.Mutex
	scope scope.Scope
	tests [transports]portTest
	token wire.GUID // that this round's UDP connect-backs carry
}

type portTest struct {
	result  Reachability
	round   int           // counts from 1, so that a link is asked once in each
	asks    int           // left in this round
	waiting bool          // for an answer
	due     time.Duration // the end of the wait, or else the start of the next round
}

func (f *firewall) widen(s scope.Scope) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.widenLocked(s)
}

func (f *firewall) widenLocked(s scope.Scope) {
	if s > f.scope {
		f.scope = s
		for i, t := range f.tests {
			f.tests[i] = portTest{round: t.round}
		}
	}
}

// prove records that a peer reached the port.
func (f *firewall) prove(over transport, from scope.Scope, now time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.widenLocked(from)
	if from == f.scope {
		f.tests[over] = portTest{result: Open, round: f.tests[over].round, due: now + retestAfter}
	}
}

func (f *firewall) isToken(guid wire.GUID) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.tests[overUDP].round > 0 && guid == f.token
}

// tick advances the tests. For each it returns its round, or 0 if that round needs no more links.
func (f *firewall) tick(now time.Duration) (state Firewall, rounds [transports]int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var results [transports]Reachability
	for over := range transports {
		t := &f.tests[over]
		switch {
		case now < t.due:
		case t.waiting:
			*t = portTest{result: Firewalled, round: t.round, due: now + retestAfter}
		case t.asks == 0:
			t.round, t.asks = t.round+1, asksPerRound
			if over == overUDP {
				f.token = wire.NewGUID()
			}
		}
		if t.asks > 0 {
			rounds[over] = t.round
		}
		results[over] = t.result
		if t.result == "" {
			results[over] = Untested
		}
	}
	return Firewall{TCP: results[overTCP], UDP: results[overUDP]}, rounds
}

// ask reports whether a link of scope s is to be asked to connect back.
func (f *firewall) ask(over transport, s scope.Scope, now time.Duration) (token wire.GUID, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	t := &f.tests[over]
	if t.asks == 0 || s != f.scope {
		return wire.GUID{}, false
	}
	t.asks, t.waiting, t.due = t.asks-1, true, now+answerWithin
	return f.token, true
}

// askConnectBack asks only a link that has listed the message as supported. From any other,
// a missing answer would not show a firewall.
func (lp *loop) askConnectBack(l *link, rounds [transports]int) {
	e := lp.engine
	for over, k := range [transports]kind{kindTCPConnectBack, kindUDPConnectBack} {
		if rounds[over] == 0 || rounds[over] == l.testedRound[over] || !l.accepts.has(k) {
			continue
		}
		l.testedRound[over] = rounds[over]
		token, ok := e.firewall.ask(transport(over), scope.Of(l.slot.remote.Addr()), lp.now)
		if port := e.self.listen.Port(); ok && k == kindTCPConnectBack {
			lp.send(l, k, wire.AppendTCPConnectBack(lp.out, wire.NewGUID(), port))
		} else if ok {
			lp.send(l, k, wire.AppendUDPConnectBack(lp.out, wire.NewGUID(), port, token))
		}
	}
}
