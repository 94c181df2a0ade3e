package libp2p

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
)

// maxStreams is how many requests to one peer may be open at once.
const maxStreams = 4

// link is a connection to a peer that has proved its ID. It is safe for concurrent use.
type link struct {
	conn      *p2p.Conn
	point     kademlia.Point
	protocols []string
	replies   *replyParser
	// ends are the peer's ID and ours, which are no entries of its table even if it names them.
	ends [2]string
	// identity waits for the answer to identify, which is asked beside the first request.
	identity func() p2p.Identity
	answered atomic.Bool

	turns chan struct{} // holds a value for each open request
	idle  chan *p2p.Stream
}

func newLink(conn *p2p.Conn, id peer.ID, s *session) *link {
	l := &link{
		conn: conn, point: pointOf([]byte(id)), protocols: s.protocols, replies: &s.replies,
		ends:  [2]string{id.String(), s.client.ID()},
		turns: make(chan struct{}, maxStreams), idle: make(chan *p2p.Stream, maxStreams),
		identity: sync.OnceValue(func() p2p.Identity {
			identity, _ := conn.Identify() // a peer need not tell
			return identity
		}),
	}
	go l.identity()
	return l
}

func (l *link) close() { l.conn.Close() }

// findNode returns the peers in the table that are nearest to target.
func (l *link) findNode(target kademlia.Target) ([]kademlia.Contact, error) {
	l.turns <- struct{}{}
	defer func() { <-l.turns }()
	select {
	case stream := <-l.idle:
		// Some implementations end a stream after one reply.
		if named, err := l.exchange(stream, target); err == nil || crawl.Classify(err) != crawl.Reset {
			return named, err
		}
	default:
	}
	stream, err := l.conn.Open(l.protocols...)
	if err != nil {
		return nil, err
	}
	return l.exchange(stream, target)
}

func (l *link) exchange(stream *p2p.Stream, target kademlia.Target) (named []kademlia.Contact, err error) {
	var reply []byte
	if err = stream.Write(findNodeRequest(target)); err == nil {
		reply, err = stream.Read()
	}
	if err == nil {
		named, err = l.replies.parse(reply)
	}
	if err != nil {
		stream.Close()
		return nil, err
	}
	l.answered.Store(true)
	l.idle <- stream
	return slices.DeleteFunc(named, func(c kademlia.Contact) bool { return slices.Contains(l.ends[:], c.Key.Name) }), nil
}

// refusals say why a peer that shook hands answered no request.
var refusals = map[crawl.Class]string{
	crawl.Reset:   "hung up after the handshake",
	crawl.Timeout: "gave no reply after the handshake",
}

// result returns what is known of the peer, given the error of the last request.
func (l *link) result(err error) (crawl.Result, error) {
	identity := l.identity()
	res := crawl.Result{Addr: l.conn.Addr.AddrPort, RTT: l.conn.RTT, Agent: identity.Agent}
	res.Transport, res.Protocols = string(l.conn.Addr.Transport), slices.Compact(slices.Sorted(slices.Values(identity.Protocols)))
	// The address that answered comes first. A peer behind a forwarded port may not know it.
	res.Addrs = []string{l.conn.Addr.String()}
	for _, addr := range identity.Addrs {
		if text := addr.String(); !slices.Contains(res.Addrs, text) {
			res.Addrs = append(res.Addrs, text)
		}
	}
	res.CutOff = err != nil && crawl.Classify(err) == crawl.Timeout
	listed := slices.ContainsFunc(l.protocols, func(id string) bool { return slices.Contains(res.Protocols, id) })
	switch {
	case err == nil:
	case l.answered.Load():
		res.Tags = []string{kademlia.TagPartial}
	case errors.Is(err, p2p.ErrUnsupported), len(res.Protocols) > 0 && !listed:
		return res, crawl.OtherNetwork
	case refusals[crawl.Classify(err)] == "":
		return res, err
	default:
		res.Busy, res.Refusal = true, refusals[crawl.Classify(err)]
	}
	return res, nil
}
