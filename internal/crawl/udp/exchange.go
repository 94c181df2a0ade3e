package udp

import (
	"container/list"
	"net/netip"
	"time"
)

// exchange is guarded by its socket's lock.
type exchange struct {
	addr     netip.AddrPort
	dialogue Dialogue
	// news is signalled when the exchange is over, or its try has timed out.
	news chan struct{}

	sent       time.Time // of the latest request
	rtt        time.Duration
	err        error
	acks       int
	open, over bool
	awaited    *list.Element // in socket.awaiting, or nil
}

func newExchange(addr netip.AddrPort, d Dialogue) *exchange {
	return &exchange{addr: addr, dialogue: d, news: make(chan struct{}, 1)}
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
