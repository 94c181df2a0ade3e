package dht

import (
	"context"
	"encoding/hex"
	"errors"
	"net/netip"
	"os"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/udp"
)

// hostLimit allows 38 queries in 10 s. Libtorrent bans a source at the 50th.
var hostLimit = udp.HostLimit{Every: 300 * time.Millisecond, Burst: 4}

// The tags of a record.
const (
	tagBEP42          = "bep42"           // its ID suits its address
	tagFakeID         = "fake_id"         // it answered under several IDs, or under one that others do not know it by
	tagSameList       = "same_list"       // it named the same nodes for every target
	tagFilteredSource = "filtered_source" // it saw this machine at an address that libtorrent ignores
)

// session is the state of one crawl.
type session struct {
	cfg       crawl.Config
	transport *udp.Transport
	self      nodeID
	loss      udp.LossMeter
	names     *firstNames
	source    sourceVotes
}

func newSession(cfg crawl.Config) crawl.Session {
	return &session{cfg: cfg, transport: udp.New(cfg, hostLimit), self: randomID(), names: newFirstNames()}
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

// resultOf starts a result from a node's first reply.
func (s *session) resultOf(addr netip.AddrPort, r reply) crawl.Result {
	res := crawl.Result{Busy: r.refused, Agent: r.agent, RTT: r.rtt, Queries: r.sends}
	if s.source.add(r.source) {
		res.Tags = append(res.Tags, tagFilteredSource)
	}
	if r.refused {
		return res
	}
	res.ID = hex.EncodeToString(r.id[:])
	if r.id.passesBEP42(addr.Addr()) {
		res.Tags = append(res.Tags, tagBEP42)
	}
	return res
}
