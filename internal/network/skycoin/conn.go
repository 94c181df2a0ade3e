package skycoin

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/netutil/drops"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

const (
	introTimeout = 30 * time.Second
	// dialectWait is how long a node waits for the other side's INTR, to answer
	// in its dialect, before it speaks first in today's.
	dialectWait = 500 * time.Millisecond
	// askEvery is the least time between two GETPs to a node that was dialled.
	askEvery     = time.Minute
	writeTimeout = 10 * time.Second

	requestRate, requestBurst = 20, 100
	// maxGiven is the most peers that today's nodes accept in one GIVP.
	maxGiven = 512
)

// conn is one connection of a [Node], run by one goroutine.
type conn struct {
	node     *Node
	socket   net.Conn
	ip       netip.Addr
	trusted  bool
	dialled  netip.AddrPort // not valid if they called us
	requests *rate.Limiter

	dialect    dialect        // of our INTR; 0 until that is sent
	introduced bool           // their INTR has come
	listenAddr netip.AddrPort // theirs, if they have one that a GIVP can hold

	heard, sent, asked time.Time
}

// run returns why the connection ends.
func (c *conn) run() error {
	c.heard, c.sent = time.Now(), time.Now()
	in := reader{from: bufio.NewReader(c.socket)}
	for {
		deadline, onTimeout := c.nextTimer()
		_ = c.socket.SetReadDeadline(deadline)
		id, body, err := in.next()
		switch {
		case err == nil:
			err = c.handle(id, body)
		case errors.Is(err, os.ErrDeadlineExceeded):
			err = onTimeout()
		case errors.Is(err, wire.ErrTooLarge):
			err = errTooLarge
		case errors.Is(err, wire.ErrMalformed):
			err = drops.Malformed
		}
		if err != nil {
			return err
		}
	}
}

// nextTimer returns when to stop waiting for a message, and what to do then.
func (c *conn) nextTimer() (time.Time, func() error) {
	ping, drop := c.dialect.idleLimits()
	switch {
	case c.dialect == 0:
		return c.heard.Add(dialectWait), func() error { return c.introduce(dialectToday) }
	case !c.introduced:
		return c.heard.Add(introTimeout), func() error { return errIntroTimeout }
	case c.sent.Add(ping).Before(c.heard.Add(drop)):
		return c.sent.Add(ping), func() error { return c.send(c.withGetPeers(appendMessage(nil, idPing, nil))) }
	}
	return c.heard.Add(drop), func() error { return errIdle }
}

func (c *conn) handle(id messageID, body []byte) error {
	switch {
	case id == idDisconnect:
		return io.EOF
	case !c.introduced:
		return c.handleFirst(id, body)
	}
	c.heard = time.Now()
	c.noteAlive()
	switch id {
	case idPing:
		return c.answer(c.pong)
	case idGetPeers:
		return c.answer(c.givePeers)
	case idGivePeers:
		return c.takePeers(body)
	}
	return nil
}

// handleFirst takes a message that comes before or is their INTR. A DISC is handled before.
func (c *conn) handleFirst(id messageID, body []byte) error {
	switch id {
	case idIntro:
		return c.handleIntro(body)
	case idGivePeers:
		return c.takePeers(body)
	case idPong:
		return nil
	}
	return errNoIntro
}

func (c *conn) handleIntro(body []byte) error {
	theirs, err := parseIntro(body)
	if err != nil {
		return drops.Malformed
	}
	// Ours goes out whatever theirs says: both ends of a self-connection must see it.
	if err := c.introduce(theirs.dialect()); err != nil {
		return err
	}
	if err := theirs.check(c.node.intro(c.dialect)); err != nil {
		return err
	}
	if c.dialled.IsValid() { // also if it proves a duplicate: they called us, and do listen
		c.node.noteAnswer(c.dialled)
	}
	if err := c.node.conns.identify(c, theirs.mirror); err != nil {
		return err
	}
	c.introduced, c.heard = true, time.Now()
	if c.ip.Is4() && theirs.port != 0 && !strings.HasSuffix(theirs.agent, crawlerRemark) {
		c.listenAddr = netip.AddrPortFrom(c.ip, theirs.port)
	}
	c.noteAlive()
	return c.send(c.withGetPeers(nil))
}

// noteAlive keeps the other side from being forgotten while it is connected.
func (c *conn) noteAlive() {
	switch {
	case c.dialled.IsValid():
		c.learn(c.dialled)
		c.node.noteAnswer(c.dialled)
	case c.listenAddr.IsValid():
		c.learn(c.listenAddr)
		_ = c.node.callers.add(c.listenAddr, c.ip, c.trusted) // learn has counted any refusal
	}
}

// introduce sends our INTR, unless that is done.
func (c *conn) introduce(d dialect) error {
	if c.dialect != 0 {
		return nil
	}
	c.dialect = d
	return c.send(introMessage(c.node.intro(d)))
}

// withGetPeers appends a GETP if one is due.
func (c *conn) withGetPeers(messages []byte) []byte {
	if !c.dialled.IsValid() || time.Since(c.asked) < askEvery {
		return messages
	}
	c.asked = time.Now()
	return appendMessage(messages, idGetPeers, nil)
}

// answer sends a reply, if the other side has not asked for too many.
func (c *conn) answer(reply func() []byte) error {
	if !c.trusted && !c.requests.Allow() {
		c.node.drops.Add(drops.RateLimited)
		return nil
	}
	return c.send(reply())
}

func (c *conn) pong() []byte { return appendMessage(nil, idPong, nil) }

func (c *conn) givePeers() []byte {
	return peersReply(c.dialect, c.node.answered.sample(scope.Of(c.ip)))
}

// peersReply returns the answer to a GETP. Today's nodes send no empty one.
func peersReply(d dialect, peers []netip.AddrPort) []byte {
	if d == dialectToday && len(peers) == 0 {
		return nil
	}
	return peersMessage(peers)
}

func (c *conn) takePeers(body []byte) error {
	peers, err := parsePeers(body)
	if err != nil {
		return drops.Malformed
	}
	if c.dialect != dialect2014 && len(peers) > maxGiven {
		return errTooLarge
	}
	own := addrOf(c.socket.LocalAddr()).Addr()
	for _, peer := range peers {
		if peer != netip.AddrPortFrom(own, c.node.port) {
			c.learn(peer)
		}
	}
	return nil
}

func (c *conn) learn(peer netip.AddrPort) {
	if err := c.node.peers.add(peer, c.ip, c.trusted); err != nil {
		c.node.drops.Add(err)
	}
}

// send writes straight to the socket, so that only the kernel holds unsent replies.
func (c *conn) send(messages []byte) error {
	if len(messages) == 0 {
		return nil
	}
	c.sent = time.Now()
	_ = c.socket.SetWriteDeadline(c.sent.Add(writeTimeout))
	_, err := c.socket.Write(messages)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return errSlowReader
	}
	return err
}

func addrOf(addr net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr.String()) // a TCP address always parses
	return scope.Canonical(parsed)
}
