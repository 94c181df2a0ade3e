package udp

import (
	"hash/maphash"
	"net/netip"
	"time"
)

// exchange is guarded by its socket's lock.
type exchange struct {
	addr     netip.AddrPort
	key      uint64
	dialogue Dialogue
	// news is signalled when the exchange is over, or its try has timed out.
	news chan struct{}

	sent       time.Time // of the latest request
	rtt        time.Duration
	err        error
	acks       int
	open, over bool

	next           *exchange // open under the same key
	earlier, later *exchange // in a [sentList]
}

func newExchange(addr netip.AddrPort, d Dialogue) *exchange {
	return &exchange{addr: addr, key: keyOf(addr), dialogue: d, news: make(chan struct{}, 1)}
}

func (x *exchange) end(err error) {
	if !x.over {
		x.over, x.err = true, err
		signal(x.news)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

var keySeed = maphash.MakeSeed()

// keyOf hashes addr, as maps are far faster with integer keys.
func keyOf(addr netip.AddrPort) uint64 {
	ip := addr.Addr().As16()
	return maphash.Bytes(keySeed, ip[:]) + uint64(addr.Port())
}

// sentList holds the exchanges that await an answer, oldest first. All have the
// same time-out, so one timer serves them.
type sentList struct{ first, last *exchange }

func (l *sentList) push(x *exchange) {
	l.remove(x)
	x.earlier = l.last
	if l.last == nil {
		l.first = x
	} else {
		l.last.later = x
	}
	l.last = x
}

func (l *sentList) remove(x *exchange) {
	if x.earlier == nil && l.first != x {
		return
	}
	if x.earlier == nil {
		l.first = x.later
	} else {
		x.earlier.later = x.later
	}
	if x.later == nil {
		l.last = x.earlier
	} else {
		x.later.earlier = x.earlier
	}
	x.earlier, x.later = nil, nil
}
