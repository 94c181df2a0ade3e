package libp2p

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/udp"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sys/filelimit"
)

// hostLimit spaces out the dials to a host that has many peer IDs or ports, which its provider might take for a scan.
var hostLimit = udp.HostLimit{Every: 100 * time.Millisecond, Burst: 8}

const (
	// retryPause gives a peer at its limits time to free a connection.
	retryPause = 500 * time.Millisecond
	// timeoutsPerTable bounds a connection, so that a peer cannot hold a worker by answering each request slowly.
	timeoutsPerTable = 8
	// socketsPerVisit is what a visit is taken to need while it races a peer's addresses.
	socketsPerVisit = 4
)

// session is the state of one crawl.
type session struct {
	cfg       crawl.Config
	protocols []string
	client    *p2p.Client
	pace      p2p.Pace
	resolver  resolver
	replies   replyParser
	visits    *semaphore.Weighted // keeps their sockets within the file limit

	mu     sync.Mutex // guards widest
	widest scope.Scope
}

func newSession(cfg crawl.Config, protocols []string) *session {
	return &session{
		cfg: cfg, protocols: protocols, pace: udp.NewPace(cfg, hostLimit), resolver: systemResolver, widest: scope.Loopback,
		client: p2p.NewClient(p2p.Config{Dial: cfg.Dial, Timeout: cfg.Timeout}),
		visits: semaphore.NewWeighted(int64(max(filelimit.Get()/socketsPerVisit, 1))),
	}
}

// Close has nothing to do, since each visit closes its own connection.
func (*session) Close() {}

// Visit reads a peer's identity and its whole routing table. It tries a second time if the peer gave a sign of life
// but not all of that. Silence gets no second try, since TCP and QUIC have sent their packets several times.
func (s *session) Visit(ctx context.Context, n node.Node) (crawl.Result, error) {
	if err := s.visits.Acquire(ctx, 1); err != nil {
		return crawl.Result{}, err
	}
	defer s.visits.Release(1)
	first, err := s.visit(ctx, n)
	if !deservesRetry(first, err) {
		return first, err
	}
	select {
	case <-time.After(retryPause):
	case <-ctx.Done():
		return first, err
	}
	second, secondErr := s.visit(ctx, n)
	first.Queries += second.Queries
	second.Queries = first.Queries
	switch {
	case err == nil && (secondErr != nil || completeness(second) <= completeness(first)):
		return first, nil
	case err != nil && secondErr == nil:
		second.Tags = append(second.Tags, kademlia.TagRetried, kademlia.TagLastTry)
	}
	second.Retried = true
	return second, secondErr
}

func isPartial(res crawl.Result) bool { return slices.Contains(res.Tags, kademlia.TagPartial) }

// wholeTable is the [completeness] of a table that was read to its end.
const wholeTable = 1 << 20

// completeness ranks two results of one peer: by how much of its table they hold, and then by its identity.
func completeness(res crawl.Result) int {
	table := wholeTable
	if res.Busy || isPartial(res) {
		table = 2 * len(res.Peers)
	}
	return table + min(len(res.Protocols), 1)
}

func deservesRetry(res crawl.Result, err error) bool {
	if err == nil {
		return completeness(res) <= wholeTable
	}
	dial, ok := errors.AsType[*p2p.DialError](err)
	class := crawl.Classify(err)
	return class == crawl.Reset || class == crawl.Timeout && ok && dial.Heard
}

func (s *session) visit(ctx context.Context, n node.Node) (crawl.Result, error) {
	l, err := s.connect(ctx, n, s.pace)
	if err != nil {
		return failedAt(err), err
	}
	defer l.close()
	ctx, cancel := context.WithTimeout(ctx, timeoutsPerTable*s.cfg.Timeout)
	defer cancel()
	defer context.AfterFunc(ctx, l.close)()
	requests := 0
	table, err := space.ReadTable(l.point, func(target kademlia.Target) ([]kademlia.Contact, error) {
		requests++
		return l.findNode(target)
	})
	res, err := l.result(err)
	res.Queries, res.Peers, res.Nodes = requests, kademlia.Keys(table), kademlia.Nodes(table)
	return res, err
}

// failedAt returns the result of a peer with which no handshake came about.
func failedAt(err error) crawl.Result {
	if dial, ok := errors.AsType[*p2p.DialError](err); ok {
		return crawl.Result{Addr: dial.Addr.AddrPort, Queries: 1}
	}
	return crawl.Result{}
}

// connect dials the IP addresses of n. Only if none works does it look up the peer's DNS names, which thousands of
// peers have beside them.
func (s *session) connect(ctx context.Context, n node.Node, pace p2p.Pace) (*link, error) {
	id, err := peer.Decode(n.Key.Name)
	if err != nil {
		return nil, crawl.Untried
	}
	s.noteScopes(n.Addrs)
	allowed, named := addrsOf(n)
	var conn *p2p.Conn
	if err = crawl.Untried; len(allowed) > 0 {
		conn, err = s.client.ConnectAtPace(ctx, id, allowed, pace)
	}
	if err != nil && !crawl.IsShortage(err) && len(named) > 0 {
		resolved, laterErr := s.resolveAllowed(ctx, named)
		if resolved = slices.DeleteFunc(resolved, func(a p2p.Addr) bool { return slices.Contains(allowed, a) }); len(resolved) > 0 {
			conn, laterErr = s.client.ConnectAtPace(ctx, id, resolved, pace)
		}
		if conn != nil || laterErr != nil && (errors.Is(err, crawl.Untried) || crawl.IsShortage(laterErr)) {
			err = laterErr
		}
	}
	if err != nil {
		return nil, err
	}
	return newLink(conn, id, s), nil
}
