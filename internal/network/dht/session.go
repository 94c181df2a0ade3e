package dht

import (
	"context"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"net/netip"
	"os"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/udp"
	"github.com/horizond/horizond/internal/node"
)

// hostLimit allows 38 queries in 10 s. Libtorrent bans a source at the 50th.
var hostLimit = udp.HostLimit{Every: 300 * time.Millisecond, Burst: 4}

// The tags of a record.
const (
	tagBEP42   = "bep42"    // its ID suits its address
	tagFakeID  = "fake_id"  // it answered under several IDs
	tagRetried = "retried"  // it answered only after a retry
	tagLastTry = "last_try" // and no further one would have followed
)

// session is the state of one crawl.
type session struct {
	cfg       crawl.Config
	transport *udp.Transport
	self      nodeID
	// These count the first tries of queries to nodes that were known to be alive.
	delivered, lost atomic.Int64
}

func newSession(cfg crawl.Config) crawl.Session {
	return &session{cfg: cfg, transport: udp.New(cfg, hostLimit), self: makeID(rand.Uint64(), rand.Uint64())}
}

func (s *session) Close() { s.transport.Close() }

func (s *session) exchange(ctx context.Context, addr netip.AddrPort, tries int, q *query) (reply, error) {
	rtt, err := s.transport.Exchange(ctx, addr, tries, q)
	q.reply.rtt = rtt
	if q.garbled != nil && errors.Is(err, os.ErrDeadlineExceeded) {
		err = q.garbled
	}
	return q.reply, err
}

// resultOf starts a result from a node's first reply, appending to hints. The nodes in a reply are a
// sample of a table, and so are hints, not a list of neighbours.
func resultOf(addr netip.AddrPort, r reply, hints []node.Key) crawl.Result {
	res := crawl.Result{Busy: r.refused, Agent: r.agent, RTT: r.rtt, Queries: r.sends}
	if r.refused {
		return res
	}
	res.ID, res.Hints = hex.EncodeToString(r.id[:]), appendAddrs(hints, r)
	if r.id.passesBEP42(addr.Addr()) {
		res.Tags = append(res.Tags, tagBEP42)
	}
	return res
}

func appendAddrs(addrs []node.Key, r reply) []node.Key {
	for c := range r.named() {
		addrs = append(addrs, node.At(c.addr))
	}
	return addrs
}
