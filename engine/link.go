package engine

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/engine/internal/eventloop"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// link is a connection past its handshake. Only its loop touches it.
type link struct {
	// What every message needs comes first, to share a cache line.
	loop     *loop
	conn     eventloop.Conn
	source   *pool.Source
	in, out  Traffic
	requests tokenBucket
	ending   reason // set while the event that closes the link is being handled
	closed   bool
	trusted  bool
	leaf     bool
	vendor   bool // announced Vendor-Message
	mayUltra bool // may exchange Ultra Pings and Pongs

	partial  []byte // the start of a message whose end has not come
	skip     int    // bytes to come of a message that nobody reads
	inflater *inflater
	deflate  deflateState
	unsent   int

	slot          *linkSlot
	index         int    // in loop.links
	early         []byte // arrived with the handshake
	shown         netip.AddrPort
	vote          *addrVote
	since         time.Time
	traits        pool.Traits
	outgoing      bool
	ggep          bool
	authenticated bool
	accepts       kindSet // what may be sent unasked
	listed        bool    // has sent Messages Supported
	hopsFlow      *uint8

	asLeaf          bool // this node is the leaf
	cachesPongs     bool
	takesRouteTable bool

	pings       pingSchedule
	heardAt     time.Duration
	heardCount  uint64 // in.Messages at heardAt
	overdue     bool
	testedRound [transports]int

	hsep   *hsepState
	chat   *chatMember
	report counters.Report

	_ cpu.CacheLinePad // the next link in memory may be another loop's
}

const handshakeTraits = pool.Traits(wire.FlagUltrapeer|wire.FlagBearShare) | pool.Authenticated

// newLink may be called from any goroutine. The link takes over s, and one unit of the loop's load.
func (lp *loop) newLink(s *linkSlot, res *handshake.Result, local netip.Addr) *link {
	e, theirs := lp.engine, &res.Remote
	e.firewall.widen(scope.Of(s.remote.Addr()))
	l := &link{
		loop:            lp,
		slot:            s,
		trusted:         s.trusted,
		leaf:            s.leaf,
		outgoing:        s.isOutgoing(),
		asLeaf:          res.AsLeaf,
		takesRouteTable: takesRouteTable(theirs, res.AsLeaf),
		authenticated:   res.Authenticated,
		mayUltra:        res.Authenticated || len(e.cfg.Secret) == 0,
		requests:        requestBurst,
		early:           res.Rest,
		shown:           e.self.shownTo(s.remote.Addr(), local),
		vote:            e.self.vote(s, handshake.RemoteIP(theirs)),
		since:           e.clock.Now(),
	}
	if l.shown.Addr().IsUnspecified() && l.vote != nil {
		// Until several links agree, each is told what it said itself.
		l.shown = netip.AddrPortFrom(l.vote.ip, l.shown.Port())
	}
	if s.trusted {
		l.source = e.pool.NewSource(s.remote.Addr(), 0)
	} else {
		l.source = e.pool.NewHostSource(s.remote.Addr(), maxNewPeersPerHost)
	}
	_, l.cachesPongs = theirs.Lookup("Pong-Caching")
	_, l.ggep = theirs.Lookup("GGEP")
	_, l.vendor = theirs.Lookup("Vendor-Message")
	if l.vendor {
		l.accepts = everyKind
	}
	if theirs.HasToken("X-Features", "HSEP/0.2") {
		l.hsep = new(hsepState)
	}
	if res.Inflate {
		l.inflater = newInflater()
	}
	if res.Deflate {
		l.deflate = deflateUnstarted
	}
	if theirs.HasToken("X-Ultrapeer", "True") {
		l.traits |= pool.Traits(wire.FlagUltrapeer)
	}
	if strings.HasPrefix(strings.ToLower(s.agent), "bearshare") {
		l.traits |= pool.Traits(wire.FlagBearShare)
	}
	if res.Authenticated {
		l.traits |= pool.Authenticated
	}
	return l
}

// takesRouteTable reports whether the peer would filter its searches by one.
func takesRouteTable(theirs *wire.Handshake, asLeaf bool) bool {
	header := "X-Ultrapeer-Query-Routing"
	if asLeaf {
		header = "X-Query-Routing"
	}
	_, announced := theirs.Lookup(header)
	return announced && !handshake.IsLeaf(theirs)
}

// mayRequest spends one of the link's requests.
func (l *link) mayRequest() bool { return l.trusted || l.requests.spend(1) }

func (l *link) isHorizond() bool { return strings.HasPrefix(l.slot.agent, version.AgentPrefix) }

func (l *link) describe() Link {
	d := Link{
		ID: l.slot.id, Remote: l.slot.remote, Agent: l.slot.agent, Since: l.since,
		Outgoing: l.outgoing, Leaf: l.leaf, AsLeaf: l.asLeaf, Deflate: l.compressed(),
		Authenticated: l.authenticated, Trusted: l.trusted,
		In: l.in, Out: l.out, Unsent: l.unsent,
	}
	if !l.slot.neighbour.Anonymous {
		d.Addr = l.slot.neighbour.Addr
	}
	if l.hopsFlow != nil {
		d.HopsFlow = new(*l.hopsFlow)
	}
	if total, ok := l.report.Total(); ok {
		d.Report, d.ReportIgnored = &total, !l.report.Credible()
	}
	return d
}

func (l *link) compressed() bool { return l.inflater != nil || l.deflate != deflateOff }

// Links returns up to limit open links whose ID is above after, in order.
func (e *Engine) Links(after uint64, limit int) []Link {
	page := []Link{}
	for _, lp := range e.loops {
		lp.do(func() {
			later := slices.DeleteFunc(slices.Clone(lp.links), func(l *link) bool { return l.slot.id <= after })
			slices.SortFunc(later, func(a, b *link) int { return cmp.Compare(a.slot.id, b.slot.id) })
			for _, l := range later[:max(min(len(later), limit), 0)] {
				page = append(page, l.describe())
			}
		})
	}
	slices.SortFunc(page, func(a, b Link) int { return cmp.Compare(a.ID, b.ID) })
	return page[:max(min(len(page), limit), 0)]
}
