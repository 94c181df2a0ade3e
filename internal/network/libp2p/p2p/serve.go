package p2p

import (
	"context"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
)

// idleTimeout is how long kad-dht keeps a silent stream.
const idleTimeout = time.Minute

// Server is a listening peer, for simulators.
type Server struct {
	Key crypto.PrivKey
	// Identity is the answer to identify, which also lists the protocols of Handlers.
	Identity Identity
	// Handlers serve streams, by protocol ID.
	Handlers map[string]Handler
	// Full makes it hang up after the handshake, as a peer at its limits does.
	Full bool
}

// Serve speaks to the peer that dialled conn, over TCP, until that leaves.
func (s Server) Serve(conn net.Conn) {
	h := newHost(s.Key, s.Identity, s.Handlers, idleTimeout)
	muxer, err := h.upgrade(context.Background(), newBufferedConn(conn), "")
	if err != nil {
		return
	}
	c := &Conn{host: h, muxer: muxer}
	defer c.Close()
	if !s.Full {
		c.serve()
	}
}
