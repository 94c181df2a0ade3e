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

// Each try waits half of the crawl's time-out, so a dead node costs two
// time-outs, as it does over TCP.
const (
	firstTries = 4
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
	answer, rtt, err := s.ask(ctx, n.Key.Addr, askNeighbours)
	if errors.Is(err, errPartsMissing) {
		return crawl.Result{Busy: true}, nil
	}
	if err != nil {
		return crawl.Result{}, err
	}
	res, err := parseCrawlAnswer(answer)
	res.RTT = rtt
	return res, err
}

func (s *session) ask(ctx context.Context, addr netip.AddrPort, q question) (answer packet, rtt time.Duration, err error) {
	d := &dialogue{question: q, sequence: &s.sequence}
	for tries, allowed := 0, firstTries; tries < allowed; allowed = s.triesFor(d) {
		rtt, err = s.Exchange(ctx, addr, allowed-tries, d)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
		tries = allowed
	}
	if d.firstHeardAt > 0 {
		s.loss.Note(d.firstHeardAt, d.firstHeardAt-1)
	}
	timedOut := errors.Is(err, os.ErrDeadlineExceeded)
	switch {
	case d.err != nil || d.reply.name == q.answer: // also if it came just as the time ran out
		return d.reply, rtt, d.err
	case timedOut && d.hasParts():
		err = errPartsMissing
	case timedOut && d.foreign:
		err = errNotG2
	}
	return packet{}, 0, err
}

func (s *session) triesFor(d *dialogue) int {
	if d.hasParts() {
		return maxTries
	}
	return min(s.loss.Tries(missRisk), maxTries)
}
