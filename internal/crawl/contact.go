package crawl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/node"
)

const (
	firstPause = 10 * time.Millisecond // after this machine ran out of something
	// silentClosePause gives a full node time to free a slot.
	silentClosePause = 500 * time.Millisecond
)

// outcome is what came of a contact.
type outcome struct {
	rec       record.Record
	finished  bool // false if it was interrupted
	retried   bool // as in [Result]
	cutOff    bool // likewise
	probed    bool // the node was only asked whether it is alive
	connected bool // the node may have seen a handshake that counts towards the pace
}

// contact tries to reach n once. It waits for the pace, and for this machine to have a socket.
func (v *Visitor) contact(ctx context.Context, session Session, n node.Node, probe bool) outcome {
	var waited time.Duration // for the pace
	for closedSilently, pause := false, firstPause; ; {
		start := time.Now()
		res, paced, err := v.attempt(ctx, session, n, probe, closedSilently)
		if ctx.Err() != nil { // a failure, or a short list, may be the interruption's doing
			return outcome{}
		}
		res.RTT = cmp.Or(res.RTT, time.Since(start))
		tooSoon := errors.Is(err, errTooSoon)
		switch {
		case paced.wait > 0 && v.awaitTurn(ctx, n.Key.Addr, paced.wait, waited):
			waited += paced.wait
			continue
		case err == nil:
			if res.Throttled {
				v.cfg.Pacer.BackOff(n.Key.IP())
			}
		case paced.wait > 0, tooSoon && probe:
			err = Deferred
		case tooSoon && closedSilently:
			v.contacts.Add(1) // no second contact was made
			err = SilentClose
		case IsShortage(err):
			pause = v.backOff(ctx, pause, err)
			continue
		case Classify(err) == SilentClose && !closedSilently && !probe && v.spend():
			closedSilently = true
			sleep(ctx, silentClosePause)
			continue
		}
		rec := newRecord(n, res, err)
		if isSkipped(rec) {
			v.contacts.Add(1) // no contact was made
		}
		return outcome{rec: rec, finished: true, retried: res.Retried, cutOff: res.CutOff, probed: probe, connected: paced.connected}
	}
}

// attempt is told whether it follows one that reached the node.
func (v *Visitor) attempt(ctx context.Context, session Session, n node.Node, probe, repeats bool) (Result, *pacedDial, error) {
	paced := &pacedDial{cfg: &v.cfg}
	if session != nil {
		res, err := session.Visit(ctx, n)
		if isUnroutable(n.Key.Addr, err) {
			err = errNoRoute
		}
		return res, paced, err
	}
	ctx, cancel := v.startContact(ctx, n.Key)
	defer cancel()
	paced.cancel, paced.connected = cancel, probe || repeats
	stop := func() bool { return false }
	defer func() { stop() }() // or cancel would start a goroutine for nothing
	dial := func(ctx context.Context, network string, to node.Key) (net.Conn, error) {
		conn, err := paced.dial(ctx, network, to)
		if err == nil {
			stop = netutil.Interrupt(ctx, conn)
		}
		return conn, err
	}
	if prober, ok := v.cfg.Protocol.(Prober); ok && probe {
		return Result{}, paced, prober.Probe(ctx, dial, n)
	}
	res, err := v.cfg.Protocol.Visit(ctx, dial, n)
	return res, paced, err
}

// backOff waits out a shortage on this machine, and returns the next pause.
func (v *Visitor) backOff(ctx context.Context, pause time.Duration, shortage error) time.Duration {
	v.warn.Do(func() {
		v.cfg.Logger.Warn("out of sockets or buffers, so slowing down; use fewer workers or raise `ulimit -n`", slog.Any("error", shortage))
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

// isUnroutable reports whether err may mean that this machine has no IPv6.
func isUnroutable(addr netip.AddrPort, err error) bool {
	return addr.Addr().Is6() && (errors.Is(err, syscall.ENETUNREACH) || errors.Is(err, syscall.EAFNOSUPPORT))
}

func dialSocket(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error) {
	dialer := net.Dialer{KeepAlive: -1}
	conn, err := dialer.DialContext(ctx, network, addr.String())
	if errors.Is(err, syscall.EADDRNOTAVAIL) || isUnroutable(addr, err) {
		// These also mean "no free port", and that a router far away has no route.
		// Connecting a UDP socket tells which, and sends nothing.
		probe, probeErr := dialer.DialContext(ctx, "udp", addr.String())
		if probeErr == nil {
			_ = probe.Close()
		} else if errors.Is(probeErr, syscall.EADDRNOTAVAIL) || isUnroutable(addr, probeErr) {
			err = &net.OpError{Op: "dial", Net: network, Err: errNoRoute}
		}
	}
	return conn, err
}
