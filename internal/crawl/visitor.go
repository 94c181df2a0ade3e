package crawl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/node"
)

const (
	firstPause = 10 * time.Millisecond // after this machine ran out of something
	// silentClosePause gives a full node time to free a slot.
	silentClosePause = 500 * time.Millisecond
)

// Visitor turns nodes into records, many at a time. It visits whatever it is
// given: choosing is up to a [Frontier].
type Visitor struct {
	cfg      Config
	limiter  *rate.Limiter
	contacts atomic.Int64 // that the budget has left
	budget   int64
	warn     rate.Sometimes
	session  sharedSession
	onions   chan struct{} // holds a value for each contact that goes through the proxy

	waits       hostWaits
	explainWait sync.Once
}

// NewVisitor returns a visitor of cfg.Protocol.
func NewVisitor(cfg Config) *Visitor {
	v := &Visitor{cfg: cfg.withDefaults(), warn: rate.Sometimes{Interval: time.Minute}, onions: make(chan struct{}, maxOnions)}
	if cfg.Rate > 0 {
		v.limiter = rate.NewLimiter(rate.Limit(cfg.Rate), 1+int(min(cfg.Rate/100, 1e6)))
	}
	v.allow(cmp.Or(cfg.Budget, math.MaxInt))
	return v
}

// Workers returns how many visits run at once.
func (v *Visitor) Workers() int { return v.cfg.Workers }

// allow sets the budget, before any visit.
func (v *Visitor) allow(contacts int) {
	v.budget = int64(contacts)
	v.contacts.Store(v.budget)
}

// spend takes one contact from the budget, if it has one.
func (v *Visitor) spend() bool {
	for left := v.contacts.Load(); left > 0; left = v.contacts.Load() {
		if v.contacts.CompareAndSwap(left, left-1) {
			return true
		}
	}
	return false
}

func (v *Visitor) spent() int { return int(v.budget - v.contacts.Load()) }

// VisitAll returns a record for each of nodes, until nodes is closed. Once ctx
// ends there are no records of unfinished visits. The caller must close nodes,
// and read the result until it is closed.
func (v *Visitor) VisitAll(ctx context.Context, nodes <-chan node.Node) <-chan record.Record {
	records := make(chan record.Record, v.cfg.Workers)
	inSession := v.session.acquire(&v.cfg) != nil // which keeps a pace of its own
	go func() {
		defer close(records)
		defer v.session.release()
		var visits sync.WaitGroup
		starts, idle, workers := newStartLimit(v.cfg.Workers), make(chan visit), 0
		for n := range nodes {
			next := visit{n, func() {}}
			if !inSession {
				next.end = starts.start()
			}
			select {
			case idle <- next:
				continue
			default:
			}
			if workers < v.cfg.Workers {
				workers++
				visits.Go(func() { v.work(ctx, idle, records) })
			}
			idle <- next
		}
		close(idle)
		visits.Wait()
	}()
	return records
}

type visit struct {
	node node.Node
	end  func()
}

func (v *Visitor) work(ctx context.Context, visits <-chan visit, records chan<- record.Record) {
	for next := range visits {
		rec, finished := v.Visit(ctx, next.node)
		next.end()
		if finished {
			rec.Time = time.Now().UTC().Truncate(time.Millisecond)
			records <- rec
		}
	}
}

// Visit returns the record of one node, unless ctx ends first.
func (v *Visitor) Visit(ctx context.Context, n node.Node) (rec record.Record, finished bool) {
	session := v.session.acquire(&v.cfg)
	defer v.session.release()
	if session != nil {
		return v.visitInSession(ctx, session, n)
	}
	var waited time.Duration // for the pace
	closedSilently := false
	for retried, pause := false, firstPause; ctx.Err() == nil; {
		if v.limiter != nil && v.limiter.Wait(ctx) != nil {
			break
		}
		start := time.Now()
		res, paced, err := v.attempt(ctx, n, closedSilently)
		if ctx.Err() != nil { // a failure, or a short list, may be the interruption's doing
			break
		}
		if paced.wait > 0 {
			if !v.awaitTurn(ctx, n.Key.Addr, paced.wait, waited) {
				v.contacts.Add(1) // no contact was made
				return newRecord(n, res, Deferred), true
			}
			waited += paced.wait
			continue
		}
		if err == nil {
			if res.Throttled {
				v.cfg.Pacer.BackOff(n.Key.IP())
			}
			res.RTT = cmp.Or(res.RTT, time.Since(start))
			return newRecord(n, res, nil), true
		}
		switch class := Classify(err); {
		case class == Untried:
			v.contacts.Add(1) // no contact was made
			return newRecord(n, res, class), true
		case class == exhausted:
			pause = v.backOff(ctx, pause, err)
		case class == Timeout && !retried && !paced.connected && v.spend(): // the pace allows no second crawl so soon
			retried = true
		case class == SilentClose && !retried && v.spend():
			retried, closedSilently = true, true
			sleep(ctx, silentClosePause)
		case closedSilently && errors.Is(err, errTooSoon):
			v.contacts.Add(1) // no second contact was made
			return newRecord(n, res, SilentClose), true
		default:
			return newRecord(n, res, class), true
		}
	}
	return rec, false
}

// attempt is told whether it repeats one that reached the node, but asked nothing.
func (v *Visitor) attempt(ctx context.Context, n node.Node, repeats bool) (Result, *pacedDial, error) {
	ctx, cancel := v.startContact(ctx, n.Key)
	defer cancel()
	stop := func() bool { return false }
	defer func() { stop() }() // or cancel would start a goroutine for nothing
	paced := &pacedDial{cfg: &v.cfg, cancel: cancel, connected: repeats}
	res, err := v.cfg.Protocol.Visit(ctx, func(ctx context.Context, network string, to node.Key) (net.Conn, error) {
		conn, err := paced.dial(ctx, network, to)
		if err == nil {
			stop = netutil.Interrupt(ctx, conn)
		}
		return conn, err
	}, n)
	return res, paced, err
}

// backOff waits out a shortage on this machine, and returns the next pause.
func (v *Visitor) backOff(ctx context.Context, pause time.Duration, shortage error) time.Duration {
	v.warn.Do(func() {
		v.cfg.Logger.Warn("out of sockets or buffers, so slowing down; lower --workers or raise `ulimit -n`", slog.Any("error", shortage))
	})
	sleep(ctx, pause+rand.N(pause))
	return min(2*pause, time.Second)
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

var errNoRoute = fmt.Errorf("this machine has no address from which to reach it: %w", Untried)

func dialSocket(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error) {
	dialer := net.Dialer{KeepAlive: -1}
	conn, err := dialer.DialContext(ctx, network, addr.String())
	if errors.Is(err, syscall.EADDRNOTAVAIL) {
		// That means "no free port", which passes, or "no IPv6 here", which does
		// not. Connecting a UDP socket tells which, and sends nothing.
		probe, probeErr := dialer.DialContext(ctx, "udp", addr.String())
		if probeErr == nil {
			_ = probe.Close()
		} else if errors.Is(probeErr, syscall.EADDRNOTAVAIL) {
			err = &net.OpError{Op: "dial", Net: network, Err: errNoRoute}
		}
	}
	return conn, err
}
