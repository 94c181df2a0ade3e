// Package rlpx speaks as much of Ethereum's TCP protocol as it takes to learn a node's
// client: the encrypted handshake of EIP-8, and the Hello that follows it.
package rlpx

import (
	"crypto/subtle"
	"io"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
)

const (
	handshakeVersion = 4
	nonceSize        = 32
	// maxMessage bounds handshake messages and frames. Geth allows as much for a Hello.
	maxMessage = 2048
)

// side is what one side puts into a handshake.
type side struct {
	ephemeral keys.Public
	nonce     []byte
	message   []byte // its auth or ack, encrypted
}

// Dial makes the handshake with the node that holds the key peer.
func Dial(rw io.ReadWriter, self *keys.Private, peer keys.Public) (*Conn, error) {
	ephemeral := keys.Generate()
	ours := side{nonce: keys.Random(nonceSize)}
	signature := ephemeral.Sign(xor(self.Agree(peer)[1:], ours.nonce))
	ours.message = encrypt(peer,
		rlp.List(rlp.Bytes(signature), rlp.Bytes(self.Public[:]), rlp.Bytes(ours.nonce), rlp.Uint(handshakeVersion)))
	if _, err := rw.Write(ours.message); err != nil {
		return nil, err
	}
	theirs, err := readAck(rw, self)
	if err != nil {
		return nil, err
	}
	return newConn(rw, self, deriveSecrets(ephemeral.Agree(theirs.ephemeral), ours, theirs), ours, theirs), nil
}

// Accept is the other side of [Dial].
func Accept(rw io.ReadWriter, self *keys.Private) (*Conn, error) {
	theirs, peer, err := readAuth(rw, self)
	if err != nil {
		return nil, err
	}
	ephemeral := keys.Generate()
	ours := side{nonce: keys.Random(nonceSize)}
	ours.message = encrypt(peer, rlp.List(rlp.Bytes(ephemeral.Public[:]), rlp.Bytes(ours.nonce), rlp.Uint(handshakeVersion)))
	if _, err := rw.Write(ours.message); err != nil {
		return nil, err
	}
	return newConn(rw, self, deriveSecrets(ephemeral.Agree(theirs.ephemeral), theirs, ours), ours, theirs), nil
}

func readAuth(r io.Reader, self *keys.Private) (theirs side, peer keys.Public, err error) {
	plain, message, err := receive(r, self)
	if err != nil {
		return side{}, peer, err
	}
	list := rlp.NewReader(plain).List()
	signature, key := list.Bytes(), list.Bytes()
	theirs = side{nonce: list.Fixed(nonceSize), message: message}
	if list.Err() != nil {
		return side{}, peer, list.Err()
	}
	if peer, err = keys.ParsePublic(key); err == nil {
		theirs.ephemeral, err = keys.Recover(xor(self.Agree(peer)[1:], theirs.nonce), signature)
	}
	return theirs, peer, err
}

func readAck(r io.Reader, self *keys.Private) (side, error) {
	plain, message, err := receive(r, self)
	if err != nil {
		return side{}, err
	}
	list := rlp.NewReader(plain).List()
	key, nonce := list.Bytes(), list.Fixed(nonceSize)
	if list.Err() != nil {
		return side{}, list.Err()
	}
	ephemeral, err := keys.ParsePublic(key)
	return side{ephemeral, nonce, message}, err
}

type secrets struct{ aes, mac [32]byte }

func deriveSecrets(sharedPoint []byte, initiator, recipient side) (s secrets) {
	x := sharedPoint[1:]
	nonces := keys.Keccak(recipient.nonce, initiator.nonce)
	shared := keys.Keccak(x, nonces[:])
	s.aes = keys.Keccak(x, shared[:])
	s.mac = keys.Keccak(x, s.aes[:])
	return s
}

func xor(a, b []byte) (out [32]byte) {
	subtle.XORBytes(out[:], a, b)
	return out
}
