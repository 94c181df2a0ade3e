package p2p

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/sec"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/sys/version"
)

// headStart is how long a peer's first address has to itself: two round trips across an ocean. Each later address
// gets half as long as the one before, so all have started within a second.
const headStart = 500 * time.Millisecond

// Config says how a [Client] reaches peers.
type Config struct {
	// Dial opens a "tcp" or "udp" socket.
	Dial func(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error)
	// Timeout is that of one handshake, and of each answer after it.
	Timeout time.Duration
	// Secp256k1 gives the client a key of that kind, as Ethereum asks, in place of Ed25519.
	Secp256k1 bool
}

// Pace returns when addr may be dialled. That time is no part of a timeout.
type Pace func(ctx context.Context, addr netip.AddrPort) error

// Client dials peers under an ID of its own. It listens on nothing, serves only identify, and holds no socket
// between connections. It is safe for concurrent use.
type Client struct {
	*host
	cfg         Config
	id          string
	owners      owners
	certificate func() (*libp2ptls.Identity, error)
}

// NewClient returns a client with a new key.
func NewClient(cfg Config) *Client {
	generate := crypto.GenerateEd25519Key
	if cfg.Secp256k1 {
		generate = crypto.GenerateSecp256k1Key
	}
	key, _, _ := generate(rand.Reader) // which never fails
	id, _ := peer.IDFromPrivateKey(key)
	return &Client{
		id:          id.String(),
		host:        newHost(key, Identity{Agent: version.Agent()}, nil, cfg.Timeout),
		cfg:         cfg,
		certificate: sync.OnceValues(func() (*libp2ptls.Identity, error) { return libp2ptls.NewIdentity(key) }),
	}
}

// ID returns the client's own peer ID.
func (c *Client) ID() string { return c.id }

// DialError says why no address of a peer worked. [crawl.Classify] knows its class.
type DialError struct {
	// Addr is the address that was tried first.
	Addr Addr
	// Heard is set if an address sent something, although no handshake came of it.
	Heard bool
	Err   error
}

func (e *DialError) Error() string { return e.Err.Error() }
func (e *DialError) Unwrap() error { return e.Err }

// attempt is the dial of one address.
type attempt struct {
	heard atomic.Bool
	conn  *Conn
	err   error
}

// Connect races the addresses, and returns the first connection on which the peer proves to be id. The caller
// applies the rules on which addresses may be dialled. The context has no hold on the connection once it is made.
func (c *Client) Connect(ctx context.Context, id peer.ID, addrs []Addr) (*Conn, error) {
	return c.ConnectAtPace(ctx, id, addrs, nil)
}

// ConnectAtPace is [Client.Connect] with a wait before each dial.
func (c *Client) ConnectAtPace(ctx context.Context, id peer.ID, addrs []Addr, pace Pace) (*Conn, error) {
	if len(addrs) == 0 || id == "" {
		return nil, errors.New("a peer needs an ID and an address")
	}
	addrs = rank(addrs)
	race, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		running []*attempt
		ended   = make(chan *attempt)
		winner  *Conn
		failure = &DialError{Addr: addrs[0]}
		due     = time.NewTimer(0)
	)
	defer due.Stop()
	for lead := headStart; len(running) > 0 || len(addrs) > 0 && race.Err() == nil; {
		select {
		case <-due.C:
			// While one address is shaking hands the others wait, or every distant peer would be dialled twice.
			if len(addrs) == 0 || slices.ContainsFunc(running, func(a *attempt) bool { return a.heard.Load() }) {
				continue
			}
			next, addr := new(attempt), addrs[0]
			running, addrs = append(running, next), addrs[1:]
			go func(lead time.Duration) {
				if next.err = c.awaitTurn(race, id, addr, pace); next.err == nil {
					due.Reset(lead)
					next.conn, next.err = c.dial(race, id, addr, &next.heard)
				}
				ended <- next
			}(lead)
			lead /= 2
		case a := <-ended:
			running = slices.DeleteFunc(running, func(other *attempt) bool { return other == a })
			switch {
			case a.err != nil:
				failure.add(a)
				due.Reset(0)
			case winner == nil:
				winner, addrs = a.conn, nil
				cancel()
			default:
				a.conn.Close()
			}
		}
	}
	if winner != nil {
		return winner, nil
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, failure
}

func (c *Client) awaitTurn(ctx context.Context, id peer.ID, addr Addr, pace Pace) error {
	if pace != nil {
		if err := pace(ctx, addr.AddrPort); err != nil {
			return err
		}
	}
	return c.owners.check(addr, id)
}

// add keeps the failure that says the most. A shortage on this machine comes first, since the address that it
// kept us from may be the one that works.
func (e *DialError) add(a *attempt) {
	weight := func(err error) int {
		if crawl.IsShortage(err) {
			return 100
		}
		return slices.Index([]crawl.Class{crawl.Refused, crawl.Timeout, crawl.Malformed, WrongPeer, crawl.Reset}, crawl.Classify(err))
	}
	if e.Err == nil || weight(a.err) > weight(e.Err) {
		e.Err = a.err
	}
	e.Heard = e.Heard || a.heard.Load()
}

func (c *Client) dial(ctx context.Context, id peer.ID, addr Addr, heard *atomic.Bool) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	network, start := "tcp", time.Now()
	if addr.Transport == QUIC {
		network = "udp"
	}
	raw, err := c.cfg.Dial(ctx, network, addr.AddrPort)
	if err != nil {
		return nil, err
	}
	conn := &Conn{Addr: addr, host: c.host}
	socket := &watchedConn{Conn: raw, onFirstRead: func() {
		conn.RTT = time.Since(start)
		heard.Store(true)
	}}
	conn.muxer, err = c.shakeHands(ctx, socket, id, addr)
	if err != nil {
		_ = raw.Close()
		if mismatch, ok := errors.AsType[sec.ErrPeerIDMismatch](err); ok {
			c.owners.note(addr, mismatch.Actual)
		}
		if ctx.Err() != nil {
			err = ctx.Err()
		}
		return nil, classify(err)
	}
	conn.serving.Go(conn.serve)
	return conn, nil
}

func (c *Client) shakeHands(ctx context.Context, socket net.Conn, id peer.ID, addr Addr) (_ muxer, err error) {
	if addr.Transport == QUIC {
		return c.dialQUIC(ctx, socket, id)
	}
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	conn := newBufferedConn(socket)
	if addr.Transport != TCP {
		if conn, err = dialWebSocket(socket, addr); err != nil {
			return nil, err
		}
	}
	return c.upgrade(ctx, conn, id)
}

// watchedConn tells when the peer first sends something. It has one reader at a time.
type watchedConn struct {
	net.Conn
	onFirstRead func()
}

func (c *watchedConn) Read(p []byte) (int, error) {
	size, err := c.Conn.Read(p)
	if size > 0 && c.onFirstRead != nil {
		c.onFirstRead()
		c.onFirstRead = nil
	}
	return size, err
}

// bufferedConn spares multistream-select a system call for each byte.
type bufferedConn struct {
	net.Conn
	reader *bufio.Reader
}

func newBufferedConn(conn net.Conn) net.Conn {
	const size = 128 // longer reads go past the buffer
	return bufferedConn{conn, bufio.NewReaderSize(conn, size)}
}

func (c bufferedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
