// Package fleet lets servers add up what they see, and compare their sizes of each network, over NATS.
//
// Each member publishes its figures and a HyperLogLog sketch of its peers, and
// merges the sketches that it hears. There is no leader and nothing is stored:
// an outage ends with the next round of messages.
package fleet

import (
	"context"
	"crypto/rand"
	"fmt"
	"iter"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/horizond/horizond/engine"
)

const (
	publishEvery = 5 * time.Second
	silentAfter  = 4 * publishEvery
	// tickEvery bounds the work that other members can cause: merging, and
	// greeting newcomers, are done once a tick.
	tickEvery  = time.Second / 2
	maxMembers = 256
)

// Source is the server whose view is shared.
type Source interface {
	Snapshot() *engine.Snapshot
	Addrs() iter.Seq2[netip.AddrPort, uint8]
	Sizes() Sizes
}

// Fleet is one server's membership.
type Fleet struct {
	conn   *nats.Conn
	source Source
	log    *slog.Logger
	clock  clockwork.Clock
	self   message
	joined time.Time
	status atomic.Pointer[Status]
	stop   context.CancelFunc
	done   chan struct{}

	// The rest belongs to run.
	members  memberTable
	own      []byte // the latest message of this member
	measured time.Time
	unsent   bool // whether somebody has yet to hear own
	changed  bool // whether status lags behind members
	warnings rate.Sometimes
}

// Join makes source a member under name. conn need not be connected yet, and
// stays the caller's to close.
func Join(conn *nats.Conn, name string, source Source, log *slog.Logger) (*Fleet, error) {
	return join(conn, name, source, log, clockwork.NewRealClock())
}

func join(conn *nats.Conn, name string, source Source, log *slog.Logger, clock clockwork.Clock) (*Fleet, error) {
	inbox := make(chan *nats.Msg, maxMembers)
	subscription, err := conn.ChanSubscribe(subject, inbox)
	if err != nil {
		return nil, fmt.Errorf("subscribing to %s: %w", subject, err)
	}
	ctx, stop := context.WithCancel(context.Background())
	f := &Fleet{
		conn: conn, source: source, log: log, clock: clock, stop: stop, done: make(chan struct{}),
		self:     message{Format: format, ID: rand.Text(), Name: name},
		joined:   clock.Now(),
		members:  memberTable{},
		warnings: rate.Sometimes{Interval: 10 * time.Minute},
	}
	f.tick()
	go func() {
		defer close(f.done)
		f.run(ctx, inbox)
		_ = subscription.Unsubscribe() // fails only if the connection is closed
	}()
	return f, nil
}

// Status returns the latest figures. Its members are shared between callers.
func (f *Fleet) Status() Status {
	status := *f.status.Load()
	status.Connected = f.conn.IsConnected()
	return status
}

// Leave tells the others, which then need not wait for this member's silence.
func (f *Fleet) Leave() {
	f.stop()
	<-f.done
	last := f.self
	last.Leaving = true
	if f.publish(last.encode()) {
		_ = f.conn.FlushTimeout(time.Second)
	}
}

func (f *Fleet) run(ctx context.Context, inbox <-chan *nats.Msg) {
	ticker := f.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
			f.tick()
		case msg := <-inbox:
			f.hear(msg.Data)
		}
	}
}

func (f *Fleet) tick() {
	// A server's view grows fast at its start, so the first rounds are shorter.
	if now := f.clock.Now(); now.Sub(f.measured) >= min(publishEvery, f.measured.Sub(f.joined)) {
		f.measure(now)
		f.members.expire(now.Add(-silentAfter))
	}
	if f.unsent {
		f.unsent = !f.publish(f.own)
	}
	if f.changed {
		f.status.Store(f.members.status())
		f.changed = false
	}
}

// measure builds the sketch anew, because none can forget an expired peer.
func (f *Fleet) measure(now time.Time) {
	snapshot, m := f.source.Snapshot(), f.self
	sketch := sketchOf(f.source.Addrs(), len(snapshot.Hops))
	m.Links, m.Snapshot, m.Sizes = snapshot.Links.Total, snapshot.Snapshot, f.source.Sizes()
	m.Sketch, _ = sketch.MarshalBinary() // fails only for the zero sketch
	f.members.put(m, sketch, now)
	f.own, f.measured, f.unsent, f.changed = m.encode(), now, true, true
}

// publish sends nothing during an outage, so that no stale figures queue up.
func (f *Fleet) publish(data []byte) (sent bool) {
	if !f.conn.IsConnected() {
		return false
	}
	err := f.conn.Publish(subject, data)
	if err != nil {
		f.warn("cannot publish to the fleet", "err", err)
	}
	return err == nil
}

func (f *Fleet) hear(data []byte) {
	m, sketch, err := parseMessage(data)
	_, known := f.members[m.ID]
	switch {
	case err != nil:
		f.warn("ignoring a fleet message", "err", err)
	case m.ID == f.self.ID:
	case m.Leaving:
		delete(f.members, m.ID)
		f.changed = true
	case !known && len(f.members) >= maxMembers:
		f.warn("the fleet is full, so its count is too low", "limit", maxMembers)
	default:
		if !known && m.Name == f.self.Name {
			f.warn("another member has this name; give each its own --name", "name", m.Name)
		}
		f.members.put(m, sketch, f.clock.Now())
		f.changed = true
		f.unsent = f.unsent || !known // a newcomer need not wait a round to hear of us
	}
}

func (f *Fleet) warn(msg string, args ...any) {
	f.warnings.Do(func() { f.log.Warn(msg, args...) })
}
