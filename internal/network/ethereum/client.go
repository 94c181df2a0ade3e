package ethereum

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/rlpx"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/sys/filelimit"
	"github.com/horizond/horizond/internal/sys/version"
)

// noClientTag and a reason make the tag of a node that answered but named no client.
const noClientTag = "no_client_"

// noClientReasons explains each reason, in the order in which they are shown.
var noClientReasons = []struct{ name, text string }{
	{"full", "had no free slot"},
	{"refused", "refused the connection"},
	{"timeout", "did not answer on their TCP port in time"},
	{"no_port", "announce no TCP port"},
	{"hung_up", "hung up before they said"},
	{"protocol", "speak another protocol there, or gave an empty name"},
}

// clientReader learns which program a node runs, by one short connection.
type clientReader struct {
	cfg    crawl.Config
	libp2p *p2p.Client
	// slots bounds the open connections, since the number of visits at once is not bound by the file limit.
	slots chan struct{}
}

func newClientReader(cfg crawl.Config) *clientReader {
	return &clientReader{
		cfg: cfg, libp2p: p2p.NewClient(p2p.Config{Dial: cfg.Dial, Timeout: cfg.Timeout, Secp256k1: true}),
		slots: make(chan struct{}, max(filelimit.Get()/4, 1)),
	}
}

// read returns the node's agent, or else the reason why there is none.
func (r *clientReader) read(ctx context.Context, c *contact, at enr.Endpoint, chain string) (agent, reason string) {
	reason = "no_port"
	if at.TCP != 0 || at.QUIC != 0 && speaksLibp2p(chain) {
		ask := r.hello
		if speaksLibp2p(chain) {
			ask = r.identify
		}
		var err error
		agent, err = r.inTurn(ctx, func() (string, error) { return ask(ctx, c, at) })
		reason = reasonOf(err)
	}
	if agent == "" && c.record != nil {
		agent = announcedClient(c.record)
	}
	return agent, reason
}

// inTurn runs ask once a connection may be opened, and again while this machine is short of sockets.
func (r *clientReader) inTurn(ctx context.Context, ask func() (string, error)) (string, error) {
	for pause := time.Duration(0); ; pause = rand.N(time.Second) {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return "", ctx.Err()
		}
		r.slots <- struct{}{}
		agent, err := ask()
		<-r.slots
		if err == nil || !crawl.IsShortage(err) {
			return agent, err
		}
	}
}

func reasonOf(err error) string {
	if reason, disconnected := errors.AsType[rlpx.Reason](err); disconnected {
		if reason == rlpx.TooManyPeers {
			return "full"
		}
		return "hung_up"
	}
	switch class := crawl.Classify(err); class {
	case crawl.Refused, crawl.Timeout:
		return string(class)
	case crawl.Reset:
		return "hung_up"
	}
	return "protocol"
}

func (r *clientReader) hello(ctx context.Context, c *contact, at enr.Endpoint) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, r.cfg.Timeout)
	defer cancel()
	socket, err := r.cfg.Dial(ctx, "tcp", netip.AddrPortFrom(at.IP, at.TCP))
	if err != nil {
		return "", err
	}
	defer socket.Close()
	defer netutil.Interrupt(ctx, socket)()
	conn, err := rlpx.Dial(socket, self(), c.key)
	if err != nil {
		return "", err
	}
	return conn.Hello(version.Agent())
}

func (r *clientReader) identify(ctx context.Context, c *contact, at enr.Endpoint) (string, error) {
	id, err := p2p.Secp256k1ID(c.key.Compressed())
	if err != nil {
		return "", err
	}
	var addrs []p2p.Addr
	for transport, port := range map[p2p.Transport]uint16{p2p.TCP: at.TCP, p2p.QUIC: at.QUIC} {
		if port != 0 {
			addrs = append(addrs, p2p.Addr{Transport: transport, AddrPort: netip.AddrPortFrom(at.IP, port)})
		}
	}
	conn, err := r.libp2p.Connect(ctx, id, addrs)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Close)()
	identity, err := conn.Identify()
	return identity.Agent, err
}

// announcedClient returns the record's optional entry [name, version, build] of EIP-7636, as an agent.
func announcedClient(record *enr.Record) string {
	entry := record.Value("client").List()
	return strings.TrimSuffix(string(entry.Bytes())+"/"+string(entry.Bytes()), "/")
}
