// Package p2p connects to libp2p peers, reads what they say of themselves and opens streams to them. It also
// plays the listening side, for simulators.
//
// Keys, Noise, TLS and yamux are go-libp2p's, and QUIC is the library that go-libp2p uses. Its host and its
// dialers are left out: their limits and back-offs would count against peers, and they choose their own sockets.
package p2p

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/net/upgrader"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	"github.com/multiformats/go-multistream"
)

// securities starts with Noise, which every implementation has, and which costs less than TLS.
var securities = []protocol.ID{noise.ID, libp2ptls.ID}

// host is our end of a connection, whichever side dialled.
type host struct {
	key      crypto.PrivKey
	identity Identity
	handlers map[string]Handler
	timeout  time.Duration

	// These are made on first use, since a TLS certificate costs as much as a handshake.
	noise func() (*noise.Transport, error)
	tls   func() (*libp2ptls.Transport, error)
}

// Handler serves a stream that the peer opened. The stream is closed when it returns.
type Handler func(*Stream)

func newHost(key crypto.PrivKey, identity Identity, handlers map[string]Handler, timeout time.Duration) *host {
	offered := make([]upgrader.StreamMuxer, len(muxers))
	for i, id := range muxers {
		offered[i].ID = id
	}
	return &host{
		key: key, identity: identity, handlers: handlers, timeout: timeout,
		noise: sync.OnceValues(func() (*noise.Transport, error) { return noise.New(noise.ID, key, offered) }),
		tls:   sync.OnceValues(func() (*libp2ptls.Transport, error) { return libp2ptls.New(libp2ptls.ID, key, offered) }),
	}
}

func (h *host) security(id protocol.ID) (sec.SecureTransport, error) {
	if id == noise.ID {
		return h.noise()
	}
	return h.tls()
}

// upgrade secures conn and starts a muxer on it. It is the listener's side if remote is empty.
func (h *host) upgrade(ctx context.Context, conn net.Conn, remote peer.ID) (muxer, error) {
	listening := remote == ""
	chosen, err := agree(conn, securities, listening)
	if err != nil {
		return nil, err
	}
	security, err := h.security(chosen)
	if err != nil {
		return nil, err
	}
	shakeHands := security.SecureOutbound
	if listening {
		shakeHands = security.SecureInbound
	}
	secured, err := shakeHands(ctx, conn, remote)
	if err != nil {
		return nil, err
	}
	if chosen = secured.ConnState().StreamMultiplexer; chosen == "" { // older peers name none in the handshake
		if chosen, err = agree(secured, muxers, listening); err != nil {
			return nil, err
		}
	}
	return newMuxer(chosen, secured, listening)
}

// agree settles on one of the protocols by multistream-select.
func agree[ID ~string](conn stream, protocols []ID, listening bool) (ID, error) {
	if !listening {
		return multistream.SelectOneOf(protocols, conn)
	}
	offer := multistream.NewMultistreamMuxer[ID]()
	for _, id := range protocols {
		offer.AddHandler(id, nil)
	}
	chosen, _, err := offer.Negotiate(conn)
	return chosen, err
}

// Secp256k1ID returns the ID of the peer that has a secp256k1 public key, compressed or not.
func Secp256k1ID(publicKey []byte) (peer.ID, error) {
	key, err := crypto.UnmarshalSecp256k1PublicKey(publicKey)
	if err != nil {
		return "", err
	}
	return peer.IDFromPublicKey(key)
}
