package g2

import (
	"context"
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

// Each try waits half of the crawl's timeout, so without loss a dead node costs
// one timeout, as it does over TCP.
const (
	minTries = 2
	// Until so many nodes have been heard, the loss is not known, and a node gets firstTries.
	minHeard, firstTries = 100, 4
	// maxTries are for a node whose answer has come in part, and for heavy loss.
	// By default they outlast the 26 s in which a node resends what is missing.
	maxTries = 16
	// missRisk is the share of live nodes that may pass for dead because all their tries were lost.
	missRisk = 1e-6
)

var (
	// hostLimit is our own choice: Shareaza and Envy have none.
	hostLimit = udp.HostLimit{Every: 250 * time.Millisecond, Burst: firstTries}

	errPartsMissing = errors.New("parts of the answer never came")
)

type session struct {
	*udp.Transport
	sequence atomic.Uint32
	loss     udp.LossMeter
	heard    atomic.Int64
}

func openSession(cfg crawl.Config) crawl.Session { return newSession(cfg) }

func newSession(cfg crawl.Config) *session {
	cfg.Timeout /= 2
	s := &session{Transport: udp.New(cfg, hostLimit)}
	s.sequence.Store(rand.Uint32())
	return s
}

// Visit counts a node whose answer stays incomplete as busy: it is alive, but
// its lists are unknown.
func (s *session) Visit(ctx context.Context, n node.Node) (crawl.Result, error) {
	d := &dialogue{question: askNeighbours, sequence: &s.sequence}
	answer, rtt, err := s.converse(ctx, n.Key.Addr, d)
	if errors.Is(err, errPartsMissing) {
		return crawl.Result{Busy: true}, nil
	}
	if err != nil {
		return crawl.Result{}, err
	}
	res, err := parseCrawlAnswer(answer)
	res.RTT, res.Retried = rtt, d.firstHeardAt > 1
	return res, err
}

func (s *session) ask(ctx context.Context, addr netip.AddrPort, q question) (answer packet, rtt time.Duration, err error) {
	return s.converse(ctx, addr, &dialogue{question: q, sequence: &s.sequence})
}

func (s *session) converse(ctx context.Context, addr netip.AddrPort, d *dialogue) (answer packet, rtt time.Duration, err error) {
	for tries, allowed := 0, s.leastTries(); tries < allowed; allowed = s.triesFor(d) {
		rtt, err = s.Exchange(ctx, addr, allowed-tries, d)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
		tries = allowed
	}
	if d.firstHeardAt > 0 {
		s.heard.Add(1)
		s.loss.Note(d.firstHeardAt, d.firstHeardAt-1)
	}
	timedOut := errors.Is(err, os.ErrDeadlineExceeded)
	switch {
	case d.err != nil || d.reply.name == d.answer: // also if it came just as the time ran out
		return d.reply, rtt, d.err
	case timedOut && d.hasParts():
		err = errPartsMissing
	case timedOut && d.foreign:
		err = errNotG2
	}
	return packet{}, 0, err
}

func (s *session) leastTries() int {
	if s.heard.Load() < minHeard {
		return firstTries
	}
	return minTries
}

func (s *session) triesFor(d *dialogue) int {
	if d.hasParts() {
		return maxTries
	}
	return min(s.loss.Tries(missRisk), maxTries)
}
