package crawl

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// maxWaitsPerHost bounds how long one host with many ports can hold up a crawl.
// With the pace's burst, it lets ten ports be visited.
const maxWaitsPerHost = 8

// Deferred marks a record that stands for no visit: the pace did not allow one
// in time. It says nothing about the node.
const Deferred Class = "deferred"

// isSkipped reports whether rec stands for no contact.
func isSkipped(rec record.Record) bool {
	return rec.Error == string(Deferred) || rec.Error == string(Untried)
}

var errTooSoon = errors.New("too soon after the last handshake with this address")

// pacedDial applies the pace to the TCP connections of one attempt, and to a UDP
// request that follows one. Protocols over UDP alone have paces of their own.
type pacedDial struct {
	cfg    *Config
	cancel context.CancelFunc // ends the attempt

	wait      time.Duration // above 0 if the attempt has to be put off
	connected bool          // the node may have seen a paced handshake
}

func (p *pacedDial) dial(ctx context.Context, network string, to node.Key) (net.Conn, error) {
	if to.Name != "" {
		if p.cfg.DialName == nil {
			return nil, Untried
		}
		return p.cfg.DialName(ctx, to.Name)
	}
	addr := to.Addr
	if network == "udp" && p.connected && !p.cfg.Pacer.TakeUDPCrawl(addr) {
		return nil, errTooSoon
	}
	if network != "tcp" || p.cfg.Pacer.Exempts(addr.Addr()) {
		return p.cfg.Dial(ctx, network, addr)
	}
	purpose := pace.Crawl
	if p.connected {
		purpose = pace.Handshake
	}
	if wait := p.cfg.Pacer.Take(addr, purpose); wait > 0 {
		if !p.connected {
			p.wait = wait
			p.cancel()
		}
		return nil, errTooSoon
	}
	conn, err := p.cfg.Dial(ctx, network, addr)
	if err != nil {
		p.cfg.Pacer.Return(addr, purpose)
		return nil, err
	}
	p.connected = true
	return conn, nil
}

// hostWaits counts the visits that have waited for the pace, by host.
type hostWaits struct {
	mu     sync.Mutex
	visits map[netip.Prefix]int
}

// add reports whether one more visit may wait for the host of ip.
func (w *hostWaits) add(ip netip.Addr) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.visits == nil {
		w.visits = map[netip.Prefix]int{}
	}
	w.visits[scope.Host(ip)]++
	return w.visits[scope.Host(ip)] <= maxWaitsPerHost
}

// awaitTurn waits for the pace, unless the visit is to be deferred. Waiting
// keeps a sample unbiased, so a visit waits as long as an earlier crawl can delay it.
func (v *Visitor) awaitTurn(ctx context.Context, addr netip.AddrPort, wait, waited time.Duration) bool {
	if waited+wait > pace.CrawlEvery+pace.HandshakeEvery || waited == 0 && !v.waits.add(addr.Addr()) {
		return false
	}
	if wait > pace.HandshakeEvery {
		v.explainWait.Do(func() {
			v.cfg.Logger.Info("waiting to visit a node that was contacted lately; --trust exempts your own", "addr", addr, "wait", wait.Round(time.Second))
		})
	}
	timer := v.cfg.Pacer.Clock().NewTimer(wait)
	defer timer.Stop()
	select {
	case <-timer.Chan():
	case <-ctx.Done():
	}
	return true
}

func deferredWarning(count int) size.Warning {
	return size.Warning{Code: "deferred", Text: fmt.Sprintf(
		"Some nodes were not visited (%d), because their IP address had just been contacted and clients ban those who come too often. "+
			"The count may be too low; if the addresses are your own, exempt them with --trust.", count)}
}
