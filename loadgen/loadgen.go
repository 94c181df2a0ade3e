// Package loadgen measures how many messages a Gnutella server takes in, and how
// long it takes to answer them.
//
// It counts only what is proven. Each reply is checked against its request, and
// a write that ends in a message with no reply gets one more request, uncounted,
// whose answer shows that the server has read that far. At a fixed rate, latency
// runs from when a write was due, so a stall delays every write behind it
// instead of hiding them.
package loadgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"runtime"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

const (
	dialsAtOnce   = 8
	progressEvery = 250 * time.Millisecond
)

type run struct {
	cfg     Config
	targets []netip.AddrPort
	people  population
	scripts []*script
	links   []*link
	tallies []*tally

	began, measureFrom, end time.Time

	mu         sync.Mutex
	failed     int
	firstError error
}

// Run loads the server until the duration is over or ctx ends. The error is for
// a run that could not start; links that fail later are counted in the result.
func Run(ctx context.Context, cfg Config) (Result, error) {
	r, err := open(ctx, cfg)
	if err != nil {
		return Result{}, err
	}
	defer r.close()
	r.scripts = newScripts(&cfg)
	r.began = time.Now()
	r.measureFrom = r.began.Add(cfg.Warmup)
	r.end = r.measureFrom.Add(cfg.Duration)

	done := make(chan struct{})
	go func() {
		defer close(done)
		if cfg.Rate > 0 {
			r.openLoop(ctx)
		} else {
			r.closedLoop(ctx)
		}
	}()
	return r.watch(done), nil
}

// watch reads the server's clock and reports progress until done.
func (r *run) watch(done <-chan struct{}) Result {
	var progress <-chan time.Time
	if r.cfg.Progress != nil {
		progress = time.Tick(progressEvery)
	}
	warm := time.After(time.Until(r.measureFrom))
	for cpuBefore := time.Duration(-1); ; {
		select {
		case <-warm:
			cpuBefore = r.serverCPU()
		case now := <-progress:
			r.cfg.Progress(r.result(now))
		case <-done:
			used, res := (r.serverCPU() - cpuBefore).Seconds(), r.result(time.Now())
			if cpuBefore >= 0 && used > 0 && res.Seconds > 0 {
				res.PerCoreSecond, res.ServerCores = float64(res.Confirmed)/used, used/res.Seconds
			}
			return res
		}
	}
}

// serverCPU is negative if it is not known.
func (r *run) serverCPU() time.Duration {
	if r.cfg.ServerCPU != nil {
		if used, err := r.cfg.ServerCPU(); err == nil {
			return used
		}
	}
	return -1
}

func (r *run) closedLoop(ctx context.Context) {
	var links sync.WaitGroup
	for _, l := range r.links {
		links.Go(func() {
			for now, ok := time.Now(), true; ok && now.Before(r.end) && ctx.Err() == nil; {
				s := l.nextScript()
				sent := write{s, now, l.send(s, now)}
				runtime.Gosched() // a read at once would find nothing, and cost a system call
				now, ok = l.complete(sent, now)
			}
		})
	}
	links.Wait()
}

// write is a script on its way, with the error if it could not be sent.
type write struct {
	*script
	due time.Time
	err error
}

// complete awaits the replies to w and records the outcome. A failure ends the link.
func (l *link) complete(w write, now time.Time) (ended time.Time, ok bool) {
	err := w.err
	if err == nil {
		err = l.receive(w.script, now)
	}
	ended = time.Now()
	if !w.due.Before(l.measureFrom) {
		l.tally.record(w.messages, err == nil, ended.Sub(w.due))
	}
	if err != nil {
		_ = l.conn.Close()
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.failed++; l.firstError == nil {
			l.firstError = err
		}
	}
	return ended, err == nil
}

// Fill tells the server of each of the cfg.Peers invented peers, so that Ultra
// Pings find full answers and churn finds a full cache.
func Fill(ctx context.Context, cfg Config) error {
	cfg.Links = 1
	r, err := open(ctx, cfg)
	if err != nil {
		return err
	}
	defer r.close()
	const messagesPerWrite = 64
	l := r.links[0]
	for n := uint64(0); n < r.people.size && err == nil && ctx.Err() == nil; {
		s := new(script)
		for i := 0; i < messagesPerWrite && n < r.people.size; i++ {
			items := min(r.people.size-n, wire.MaxUltraItems)
			at := s.addUltraPong(int(items))
			for range items {
				r.people.put(s.bytes[at:], n, 0, n%16)
				n, at = n+1, at+wire.UltraItemSize
			}
		}
		s.askHorizon(0, 1)
		if err = l.send(s, time.Now()); err == nil {
			err = l.receive(s, time.Now())
		}
	}
	if err != nil {
		return fmt.Errorf("fill the peer cache: %w", err)
	}
	return ctx.Err()
}

// open returns a run whose links have all shaken hands.
func open(ctx context.Context, cfg Config) (*run, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	r := &run{cfg: cfg, links: make([]*link, cfg.Links)}
	if err := r.resolve(ctx); err != nil {
		return nil, err
	}
	r.people = newPopulation(cfg.Peers, scope.Of(r.targets[0].Addr()))
	for range runtime.GOMAXPROCS(0) {
		r.tallies = append(r.tallies, &tally{latency: newHistogram()})
	}
	dials, ctx := errgroup.WithContext(ctx)
	dials.SetLimit(dialsAtOnce)
	for i := range r.links {
		dials.Go(func() error { return r.dial(ctx, i) })
	}
	if err := dials.Wait(); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// resolve looks the target up once, so that what is checked is what is dialled.
func (r *run) resolve(ctx context.Context) error {
	host, service, err := net.SplitHostPort(r.cfg.Target)
	port, portErr := strconv.ParseUint(service, 10, 16)
	if err != nil || portErr != nil {
		return fmt.Errorf("%w: the target %q is not HOST:PORT", ErrConfig, r.cfg.Target)
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", cmp.Or(host, "127.0.0.1"))
	if err != nil {
		return err
	}
	for _, ip := range ips {
		if scope.Of(ip) != scope.Loopback && !r.cfg.AllowRemote {
			return fmt.Errorf("%w: %v", ErrRemote, ip.Unmap())
		}
		r.targets = append(r.targets, netip.AddrPortFrom(ip.Unmap(), uint16(port)))
	}
	return nil
}

func (r *run) dial(ctx context.Context, i int) (err error) {
	ctx, cancel := context.WithTimeout(ctx, r.cfg.Timeout)
	defer cancel()
	var conn *client.Conn
	for _, target := range r.targets {
		if conn, err = client.Dial(ctx, target.String(), handshake.Options{Secret: r.cfg.Secret, Deflate: r.cfg.Deflate}); err == nil {
			break
		}
	}
	if err != nil {
		return fmt.Errorf("link %d of %d: %w", i+1, len(r.links), err)
	}
	r.links[i] = &link{
		run: r, conn: conn, tally: r.tallies[i%len(r.tallies)],
		next: i * 31, random: rand.NewPCG(r.cfg.Seed, uint64(i)+1),
		buf: make([]byte, min(max(r.cfg.Pipeline*256, 1024), 64<<10)),
	}
	switch {
	case len(r.cfg.Secret) > 0 && !conn.Authenticated:
		return errors.New("the server did not prove that it knows the secret")
	case r.cfg.Deflate && !conn.Deflate:
		return errors.New("the server does not accept deflate")
	}
	return nil
}

func (r *run) close() {
	for _, l := range r.links {
		if l != nil {
			_ = l.conn.Close()
		}
	}
}
