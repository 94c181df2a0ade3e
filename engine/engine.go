// Package engine is the Gnutella server.
//
// # Pipeline
//
//	handshake → link → bytes → messages → counters, pool → snapshot
//
// A connection is accepted (incoming.go) or dialled (outgoing.go, as chosen in
// link_manager.go). An accepted one joins the idlest event loop (loop.go) at once, and
// shakes hands there. A dialled one does so on its own goroutine first. Either takes a
// slot (link_table.go) and becomes a link. From there on, one readable event is one
// pass: split the bytes into messages (stream.go), hand each to its handler
// (dispatch.go), append the replies to the loop's buffer, write once. That pass
// allocates nothing, reads the clock once and shares only the pool's locks with other loops.
//
// Five times a second, each loop runs its links' timers and reports its counts
// (tick.go), from which the engine builds the [Snapshot] that all readers share.
//
// # Lock order
//
// A lock is taken inside another only along these arrows:
//
//	linkManager.mu → ownAddress.mu → the pool's locks
//	linkManager.mu → linkTable.mu, or the pacer's lock
//	the chat room's lock → chatQueue.mu → the lock inside eventloop.Loop.Post
//
// The pool's locks come last by construction: no call of the pool returns with a
// lock held, or calls back under one.
package engine

import (
	"context"
	"crypto/rand"
	"fmt"
	"iter"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"golang.org/x/time/rate"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/netutil/dualport"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/chat"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// Engine is a running server. It is safe for concurrent use.
type Engine struct {
	cfg Config
	log *slog.Logger
	environment
	started time.Time
	nodeID  string

	addr          netip.AddrPort
	stopListening func()
	udp           *net.UDPConn
	loops         []*loop
	handlers      handlers
	supported     []wire.VendorType

	counters  *counters.Counters
	pool      *pool.Pool
	room      *chat.Room // nil without Config.Chat
	pacer     *pace.Pacer
	pending   pendingHandshakes
	slots     linkTable
	self      ownAddress
	firewall  firewall
	manager   linkManager
	outOfBand outOfBandLimits
	outage    outage

	hasFreeSlot atomic.Bool // for an incoming link, as of the last tick
	hsep        hsepSum     // the sum over all links, as of the last tick
	snapshot    atomic.Pointer[Snapshot]
	horizon     atomic.Pointer[wire.HorizonPong]
	drops       [reasonCount]atomic.Uint64 // those made outside the loops
	warnings    [reasonCount]rate.Sometimes

	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	tasks   sync.WaitGroup
	closing sync.Once
}

// environment is what tests replace, to move time and to play peers that are not on loopback.
type environment struct {
	clock    clockwork.Clock
	dial     func(ctx context.Context, dialer *net.Dialer, address string) (net.Conn, error)
	writeUDP func(conn *net.UDPConn, datagram []byte, to netip.AddrPort) error
	// mapAddr returns the address that a connection or datagram is taken to come from.
	mapAddr func(netip.AddrPort) netip.AddrPort
}

func realEnvironment() environment {
	return environment{
		clock: clockwork.NewRealClock(),
		dial: func(ctx context.Context, dialer *net.Dialer, address string) (net.Conn, error) {
			return dialer.DialContext(ctx, "tcp", address)
		},
		writeUDP: func(conn *net.UDPConn, datagram []byte, to netip.AddrPort) error {
			_, err := conn.WriteToUDPAddrPort(datagram, to)
			return err
		},
		mapAddr: scope.Canonical,
	}
}

// Start opens the ports and runs a server until [Engine.Close].
func Start(cfg Config) (*Engine, error) {
	w := realEnvironment()
	if cfg.Clock != nil {
		w.clock = cfg.Clock
	}
	return start(cfg, w)
}

func start(cfg Config, w environment) (*Engine, error) {
	e, err := build(cfg, w)
	if err != nil {
		return nil, err
	}
	listener, udp, err := dualport.Listen(cfg.Listen)
	if err != nil {
		return nil, err
	}
	e.addr, e.udp, e.stopListening = addrOf(listener.Addr()), udp, func() { _ = listener.Close() }
	e.self.init(e.addr, e.pool)
	if err := e.startLoops(listener); err != nil {
		e.Close()
		return nil, fmt.Errorf("start event loop: %w", err)
	}
	e.every(e.tick)
	e.every(e.expirePeers)
	e.every(e.keepLinks)
	e.tasks.Go(e.serveUDP)
	for _, address := range slices.Compact(slices.Sorted(slices.Values(cfg.Peers))) {
		e.tasks.Go(func() { e.keepPeer(address) })
	}
	return e, nil
}

func (e *Engine) startLoops(listener *net.TCPListener) error {
	for _, lp := range e.loops {
		if err := lp.start(); err != nil {
			return err
		}
	}
	e.tick() // a link needs a snapshot to answer from
	stop, err := e.loops[0].events.Listen(listener, acceptor{e})
	if err == nil {
		e.stopListening = stop
	}
	return err
}

// build returns an engine that has no socket and no goroutine yet.
func build(cfg Config, w environment) (*Engine, error) {
	if err := cfg.complete(); err != nil {
		return nil, err
	}
	e := &Engine{
		cfg:         cfg,
		log:         cfg.Logger,
		environment: w,
		started:     w.clock.Now(),
		pacer:       pace.New(w.clock, cfg.Trust),
		nodeID:      rand.Text(),
		handlers:    handlersFor(&cfg),
		supported:   supportedTypes(&cfg),
		counters:    counters.New(cfg.Loops, cfg.TTL),
		pool:        pool.New(cfg.MaxPeers, cfg.ExpireAfter),
	}
	if err := e.fitFileLimit(); err != nil {
		return nil, err
	}
	for _, peer := range cfg.Peers { // before any link can come in
		addr, _ := netip.ParseAddrPort(peer)
		e.slots.setFixed(peer, scope.Canonical(addr))
	}
	if cfg.Chat {
		e.room = chat.NewRoom()
	}
	for i := range cfg.Loops {
		e.loops = append(e.loops, newLoop(e, i))
	}
	for i := range e.warnings {
		e.warnings[i].Interval = time.Minute
	}
	e.outOfBand.init()
	e.ctx, e.cancel = context.WithCancel(context.Background())
	return e, nil
}

// Close says Bye to every link, and returns once all has stopped.
func (e *Engine) Close() {
	e.closing.Do(func() {
		e.cancel()
		e.stopListening()
		_ = e.udp.Close()
		e.tasks.Wait() // so that no link joins a loop after its Byes
		for _, lp := range e.loops {
			lp.stop()
		}
		_ = e.outOfBand.dials.Wait() // a connect-back may well fail
		e.pool.Close()
	})
}

// Addr returns the address that the engine listens on.
func (e *Engine) Addr() netip.AddrPort { return e.addr }

// Snapshot returns the latest figures, which are at most a second old.
func (e *Engine) Snapshot() *Snapshot { return e.snapshot.Load() }

// Peers returns a page of the peer cache, as [pool.Pool.Page] does.
func (e *Engine) Peers(after netip.AddrPort, limit int) []pool.Peer { return e.pool.Page(after, limit) }

// Addrs yields the address and hop of each cached peer.
func (e *Engine) Addrs() iter.Seq2[netip.AddrPort, uint8] { return e.pool.Addrs() }

// Pacer returns the pace of the engine's handshakes, for crawls in the same process to share.
func (e *Engine) Pacer() *pace.Pacer { return e.pacer }

// now is monotonic, so nothing depends on the wall clock.
func (e *Engine) now() time.Duration { return e.clock.Since(e.started) }

// every runs fn once a tick, on a goroutine of its own.
func (e *Engine) every(fn func()) {
	ticker := e.clock.NewTicker(e.cfg.tickPeriod())
	e.tasks.Go(func() {
		defer ticker.Stop()
		for {
			select {
			case <-ticker.Chan():
				fn()
			case <-e.ctx.Done():
				return
			}
		}
	})
}

// sleep reports whether the engine still runs after d.
func (e *Engine) sleep(d time.Duration) bool {
	timer := e.clock.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.Chan():
		return true
	case <-e.ctx.Done():
		return false
	}
}

func (e *Engine) trusts(ip netip.Addr) bool { return scope.Prefixes(e.cfg.Trust).Contains(ip) }

// refused counts a connection that was turned away.
func (e *Engine) refused(why reason, remote netip.AddrPort) {
	e.drops[why].Add(1)
	e.note(why, remote)
}

// note logs at most one line a minute for each reason; the counters have them all.
func (e *Engine) note(why reason, remote netip.AddrPort) {
	e.warnings[why].Do(func() { e.log.Info("connection dropped", "reason", reasons[why].name, "remote", remote) })
}

func addrOf(addr net.Addr) netip.AddrPort { return scope.Canonical(addr.(*net.TCPAddr).AddrPort()) }
