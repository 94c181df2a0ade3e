package p2p

import (
	"errors"
	"io"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/multiformats/go-multiaddr"
)

const (
	identifyProtocol = "/ipfs/id/1.0.0"
	// maxIdentifyParts is go-libp2p's limit on the messages of one answer.
	maxIdentifyParts = 10
	// maxListed bounds the addresses and the protocols that are kept of one answer.
	maxListed = 128
)

// The fields of an identify message.
const (
	fieldPublicKey = 1
	fieldAddr      = 2
	fieldProtocol  = 3
	fieldAgent     = 6
)

// Identity is what a peer says of itself. Its text is not cleaned.
type Identity struct {
	Agent     string
	Protocols []string
	// Addrs are where it listens.
	Addrs []multiaddr.Multiaddr
}

// Identify asks the peer who it is. After an error it returns the parts that came before.
func (c *Conn) Identify() (Identity, error) {
	var identity Identity
	s, err := c.Open(identifyProtocol)
	if err != nil {
		return identity, err
	}
	defer s.Close()
	for part := range maxIdentifyParts {
		message, err := s.Read()
		if errors.Is(err, io.EOF) && part > 0 {
			break
		}
		if err == nil {
			err = EachField(message, identity.add)
		}
		if err != nil {
			return identity, err
		}
	}
	return identity, nil
}

func (i *Identity) add(field int, value []byte) {
	switch {
	case field == fieldAgent:
		i.Agent = string(value)
	case field == fieldProtocol && len(i.Protocols) < maxListed:
		i.Protocols = append(i.Protocols, string(value))
	case field == fieldAddr && len(i.Addrs) < maxListed:
		if addr, err := multiaddr.NewMultiaddrBytes(value); err == nil { // it may be of a newer transport
			i.Addrs = append(i.Addrs, addr)
		}
	}
}

// identify returns the host's own answer, given the protocols that it serves.
func (h *host) identify(served []string) []byte {
	key, _ := crypto.MarshalPublicKey(h.key.GetPublic()) // the handshake has done so without an error
	message := AppendField(nil, fieldPublicKey, key)
	for _, addr := range h.identity.Addrs {
		message = AppendField(message, fieldAddr, addr.Bytes())
	}
	for _, protocols := range [][]string{served, h.identity.Protocols} {
		for _, id := range protocols {
			message = AppendField(message, fieldProtocol, id)
		}
	}
	return AppendField(message, fieldAgent, h.identity.Agent)
}
