package p2p

import (
	"context"
	"crypto/tls"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/quic-go/quic-go"
)

func quicConfig(timeout time.Duration) *quic.Config {
	return &quic.Config{
		Versions:                []quic.Version{quic.Version1},
		HandshakeIdleTimeout:    timeout,
		MaxIncomingStreams:      maxInboundStreams,
		MaxIncomingUniStreams:   -1,
		DisablePathMTUDiscovery: true,
	}
}

// dialQUIC shakes hands on a UDP socket that is connected to the peer. Unlike a socket that all connections
// share, it hears of closed ports, takes no packets from strangers and has a buffer to itself.
func (c *Client) dialQUIC(ctx context.Context, socket net.Conn, remote peer.ID) (muxer, error) {
	identity, err := c.certificate()
	if err != nil {
		return nil, err
	}
	config, _ := identity.ConfigForPeer(remote)
	// Without the post-quantum key the hello fits in one packet. A crawl has no secrets.
	config.CurvePreferences = []tls.CurveID{tls.X25519, tls.CurveP256, tls.CurveP384}
	transport := &quic.Transport{Conn: packetConn{socket}}
	conn, err := transport.Dial(ctx, socket.RemoteAddr(), config, quicConfig(c.timeout))
	if err != nil {
		_ = transport.Close()
		return nil, err
	}
	return quicMuxer{conn, transport}, nil
}

type quicMuxer struct {
	conn      *quic.Conn
	transport *quic.Transport
}

func (m quicMuxer) open(ctx context.Context) (stream, error) { return m.conn.OpenStreamSync(ctx) }
func (m quicMuxer) accept() (stream, error)                  { return m.conn.AcceptStream(context.Background()) }

func (m quicMuxer) Close() error {
	_ = m.conn.CloseWithError(0, "")
	_ = m.transport.Close()
	return m.transport.Conn.Close()
}

// packetConn is a connected socket, as quic-go takes it.
type packetConn struct{ net.Conn }

func (c packetConn) ReadFrom(packet []byte) (int, net.Addr, error) {
	size, err := c.Read(packet)
	return size, c.RemoteAddr(), err
}

func (c packetConn) WriteTo(packet []byte, _ net.Addr) (int, error) { return c.Write(packet) }

// The system's buffers are enough for one connection. Without these two methods quic-go would print a warning.
func (packetConn) SetReadBuffer(int) error  { return nil }
func (packetConn) SetWriteBuffer(int) error { return nil }
