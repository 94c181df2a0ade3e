package p2p

import (
	"context"
	"io"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-yamux/v5"
)

const (
	yamuxID protocol.ID = "/yamux/1.0.0"
	mplexID protocol.ID = "/mplex/6.7.0"
	// maxInboundStreams bounds what a peer can make one connection hold.
	maxInboundStreams = 16
)

var muxers = []protocol.ID{yamuxID, mplexID}

// muxer carries many streams on one connection.
type muxer interface {
	open(context.Context) (stream, error)
	accept() (stream, error)
	io.Closer
}

type stream interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

var yamuxConfig = func() *yamux.Config {
	config := yamux.DefaultConfig()
	config.LogOutput = io.Discard
	config.EnableKeepAlive = false
	config.ReadBufSize = 0 // Noise and TLS have buffers
	config.AcceptBacklog, config.MaxIncomingStreams = maxInboundStreams, maxInboundStreams
	config.MaxStreamWindowSize = config.InitialStreamWindowSize
	return config
}()

func newMuxer(id protocol.ID, conn net.Conn, listening bool) (muxer, error) {
	if id == mplexID {
		return newMplex(conn), nil
	}
	start := yamux.Client
	if listening {
		start = yamux.Server
	}
	session, err := start(conn, yamuxConfig, nil)
	return yamuxMuxer{session}, err
}

type yamuxMuxer struct{ *yamux.Session }

func (m yamuxMuxer) open(ctx context.Context) (stream, error) { return m.OpenStream(ctx) }
func (m yamuxMuxer) accept() (stream, error)                  { return m.AcceptStream() }
