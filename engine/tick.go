package engine

import (
	"runtime"
	"time"

	"github.com/horizond/horizond/wire"
)

// A sweep of the pool yields to the loops after working for sweepSlice. On a core that is
// never idle it would then take so long that expiry falls behind. So the slice grows, to the
// time since the sweep began over sweepSliceDivisor.
const (
	sweepSlice        = 200 * time.Microsecond
	sweepSliceDivisor = 500
)

// tickInput is passed to each loop on a tick, and tickResult is filled in by it.
type tickInput struct {
	now        time.Duration
	hsep       wire.HSEP
	testRounds [transports]int
}

type tickResult struct {
	links   LinkCounts
	caching int
	hsep    hsepSum
	traffic [directions][kindCount]Traffic
	drops   [reasonCount]uint64
}

// tick runs the timers, and publishes a new snapshot.
func (e *Engine) tick() {
	snap := &Snapshot{Time: e.clock.Now(), Address: e.self.agreedAddr(), Agents: e.slots.agentCounts()}
	in := tickInput{now: snap.Time.Sub(e.started), hsep: e.hsep.table}
	snap.Firewall, in.testRounds = e.firewall.tick(in.now)
	e.expireHandshakes(in.now)

	var drops [reasonCount]uint64
	e.hsep = hsepSum{}
	for _, lp := range e.loops {
		var result tickResult
		lp.do(func() { lp.tick(&in, &result) })
		snap.addLoop(&result)
		e.hsep.add(&result.hsep)
		for why, n := range result.drops {
			drops[why] += n
		}
	}
	census := e.pool.Census()
	snap.Snapshot = e.counters.Snapshot(&census.Direct)
	snap.Saturated, snap.Pool = census.Saturated, census.Size
	snap.HSEP, snap.HSEPPartialFrom = e.hsep.rows(e.cfg.TTL)
	if ip, nodes := e.pool.Majority(e.cfg.TTL); nodes > 0 {
		snap.MainSource = &MainSource{IP: ip, Nodes: min(nodes, snap.Direct.Nodes)} // the two were read at different times
	}
	snap.Drops = map[string]uint64{
		"peer_invalid":      census.Refused.Invalid,
		"peer_out_of_scope": census.Refused.OutOfScope,
		"peers_per_link":    census.Refused.OverQuota,
		"max_peers":         census.Refused.Full,
	}
	for why := none + 1; why < reasonCount; why++ {
		snap.Drops[reasons[why].name] = drops[why] + e.drops[why].Load()
	}
	if e.room != nil {
		snap.Chat = &Chat{Counts: e.room.Counts(), Drops: e.room.Drops()}
	}
	e.explainOutage(snap.Links.Total, in.now)
	e.hasFreeSlot.Store(e.slots.available(false) > 0)
	e.horizon.Store(new(census.Direct.HorizonPong()))
	e.snapshot.Store(snap)
}

func (s *Snapshot) addLoop(r *tickResult) {
	stats := LoopStats{Links: r.links.Total, In: map[string]Traffic{}, Out: map[string]Traffic{}}
	for k := range kindCount {
		stats.In[kinds[k].name], stats.Out[kinds[k].name] = r.traffic[incoming][k], r.traffic[outgoing][k]
	}
	s.Loops = append(s.Loops, stats)
	s.CachingLinks += r.caching
	s.Links.Total += r.links.Total
	s.Links.Leaves += r.links.Leaves
	s.Links.Outgoing += r.links.Outgoing
	s.Links.Deflate += r.links.Deflate
	s.Links.Authenticated += r.links.Authenticated
}

func (e *Engine) expirePeers() {
	began := time.Now()
	resumed := began
	e.pool.Expire(e.now(), func() {
		if time.Since(resumed) > max(sweepSlice, resumed.Sub(began)/sweepSliceDivisor) {
			runtime.Gosched()
			resumed = time.Now()
		}
	})
}

// Visiting an idle link is a few cache misses, so a loop with many visits them
// less often than every tick.
const (
	linksPerTick = 2000
	slowestVisit = 4 // ticks
)

func (lp *loop) tick(in *tickInput, result *tickResult) {
	lp.now = max(lp.now, in.now)
	lp.shard.Expire(lp.now - lp.engine.cfg.ExpireAfter)
	lp.ticks++
	if lp.ticks >= min(len(lp.links)/linksPerTick, slowestVisit) {
		elapsed := lp.now - lp.visited
		lp.ticks, lp.visited, lp.hsep = 0, lp.now, hsepSum{}
		// Backwards, because closing a link moves the last one into its place.
		for i := len(lp.links) - 1; i >= 0; i = min(i, len(lp.links)) - 1 {
			lp.tickLink(lp.links[i], elapsed, in)
		}
	}
	*result = tickResult{lp.counts, lp.caching, lp.hsep, lp.traffic, lp.drops}
}

func (lp *loop) tickLink(l *link, elapsed time.Duration, in *tickInput) {
	defer lp.finish(l)
	if lp.isSilent(l) {
		l.ending = closeSilent
		return
	}
	l.requests.refill(elapsed, requestsPerSecond, requestBurst)
	if l.inflater != nil {
		l.inflater.budget.refill(elapsed, inflatePerSecond, inflateBurst)
	}
	if l.unsent > 0 {
		lp.measureUnsent(l)
	}
	lp.sendDue(l)
	if l.listed {
		lp.askConnectBack(l, in.testRounds)
	}
	if l.hsep != nil {
		lp.tickHSEP(l, &in.hsep, &lp.hsep)
	}
}

// isSilent counts only whole messages, so a peer cannot keep a link open with a byte now and then.
// A link must be overdue on two visits: after the process has been stopped, its
// messages may still wait in the socket at the first.
func (lp *loop) isSilent(l *link) bool {
	if l.in.Messages != l.heardCount {
		l.heardCount, l.heardAt = l.in.Messages, lp.now
	} else if len(l.partial) == 0 {
		l.partial = nil // a quiet link holds no buffer
	}
	was := l.overdue
	l.overdue = lp.now-l.heardAt > lp.engine.cfg.ExpireAfter
	return was && l.overdue
}

func (lp *loop) count(l *link, n int) {
	when := func(is bool) int {
		if is {
			return n
		}
		return 0
	}
	lp.caching += when(l.cachesPongs)
	c := &lp.counts
	c.Total += n
	c.Leaves += when(l.leaf)
	c.Outgoing += when(l.outgoing)
	c.Deflate += when(l.compressed())
	c.Authenticated += when(l.authenticated)
}

type direction uint8

const (
	incoming direction = iota
	outgoing
	directions
)

func (t *Traffic) add(messages, bytes int) {
	t.Messages += uint64(messages)
	t.Bytes += uint64(bytes)
}
