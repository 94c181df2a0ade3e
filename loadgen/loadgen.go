// Package loadgen measures how many messages a Gnutella server takes in, and how
// long it takes to answer them.
//
// It counts only what is proven. Each reply is checked against its request, and
// a write that ends in a message with no reply gets one more request, uncounted,
// whose answer shows that the server has read that far. At a fixed rate, latency
// runs from when a write was due, so a stall delays every write behind it
// instead of hiding them. A write that was never made or never answered counts
// with the time that it had waited when the run ended.
package loadgen

import (
	"context"
	"net/netip"
	"runtime"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/traffic"
)

const progressEvery = 250 * time.Millisecond

type run struct {
	cfg     Config
	sys     system
	targets []netip.AddrPort
	people  traffic.Population
	links   []*link
	stats   []*stats

	began, measureFrom, end time.Time

	mu         sync.Mutex // guards the rest
	failed     int
	firstError error
}

// Run loads the server until the duration is over or ctx ends. The error is for
// a run that could not start; links that fail later are counted in the result.
func Run(ctx context.Context, cfg Config) (Result, error) { return runOn(ctx, cfg, realSystem) }

func runOn(ctx context.Context, cfg Config, sys system) (Result, error) {
	r, err := open(ctx, cfg, sys)
	if err != nil {
		return Result{}, err
	}
	defer r.close()
	r.assignScripts()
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

func (r *run) assignScripts() {
	if r.cfg.Mix.Real {
		r.startRealMix()
		return
	}
	scripts := newScripts(&r.cfg)
	for i, l := range r.links {
		l.scripts, l.next = scripts, 1+i*31 // so that the links do not move in step
	}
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
			res.Behind = r.fellBehind(&res)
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
				sent := write{script: s, due: now, err: l.send(s, now)}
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
	due  time.Time
	late bool
	err  error
}

// complete awaits the replies to w and records the outcome. A failure ends the link.
func (l *link) complete(w write, now time.Time) (ended time.Time, ok bool) {
	err := w.err
	if err == nil {
		err = l.receive(w.script, now)
	}
	ended = time.Now()
	l.record(w, err == nil, ended)
	if err != nil {
		_ = l.conn.Close()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.failed++
		if l.firstError == nil {
			l.firstError = err
		}
	}
	return ended, err == nil
}

// record counts w, unless it belongs to the warm-up.
func (l *link) record(w write, confirmed bool, now time.Time) {
	if !w.due.Before(l.measureFrom) {
		l.stats.record(w, confirmed, now.Sub(w.due))
	}
}
