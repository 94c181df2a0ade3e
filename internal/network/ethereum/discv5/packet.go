// Package discv5 reads and writes the packets of Node Discovery v5.1, and makes its
// handshake from either side. It does no I/O.
package discv5

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

const (
	minSize = 63
	maxSize = 1280

	protocol = "discv5\x00\x01" // with its version
	ivSize   = 16
	// authStart is the size of the masking IV and the static header.
	authStart   = ivSize + len(protocol) + 1 + len(Nonce{}) + 2
	idSize      = len(keys.ID{})
	idNonceSize = 16
)

var errNotForUs = errors.New("the packet is not discv5, or is meant for another node")

// Flag is the type of a packet.
type Flag byte

// The types of packet.
const (
	Ordinary Flag = iota
	WhoAreYou
	Handshake
)

// Nonce tells the packets of a session apart. A WHOAREYOU repeats that of the packet which caused it.
type Nonce [12]byte

// Packet is a packet whose header is unmasked. Nothing in it is authenticated until a [Session] opens it.
type Packet struct {
	Flag  Flag
	Nonce Nonce
	// Source is the sender's claim of its ID. A WHOAREYOU has none.
	Source keys.ID
	// Header runs from the IV to the message. That of a WHOAREYOU is the challenge.
	Header []byte

	sealed                       []byte
	knownSeq                     uint64 // of our record, in a WHOAREYOU
	signature, ephemeral, record []byte // in a handshake
}

// Parse unmasks a datagram that was sent to self. The packet shares no memory with it.
func Parse(self keys.ID, datagram []byte) (Packet, error) {
	if len(datagram) < minSize || len(datagram) > maxSize {
		return Packet{}, fmt.Errorf("the packet has %d bytes, not %d to %d", len(datagram), minSize, maxSize)
	}
	data := bytes.Clone(datagram)
	mask := newMask(self, data[:ivSize])
	mask.XORKeyStream(data[ivSize:authStart], data[ivSize:authStart])
	static, found := bytes.CutPrefix(data[ivSize:authStart], []byte(protocol))
	end := authStart + int(binary.BigEndian.Uint16(data[authStart-2:]))
	if !found || end > len(data) {
		return Packet{}, errNotForUs
	}
	auth := data[authStart:end]
	mask.XORKeyStream(auth, auth)

	p := Packet{Flag: Flag(static[0]), Nonce: Nonce(static[1:]), Header: data[:end:end], sealed: data[end:]}
	switch {
	case p.Flag == Ordinary && len(auth) == idSize:
		p.Source = keys.ID(auth)
	case p.Flag == WhoAreYou && len(auth) == idNonceSize+8:
		p.knownSeq = binary.BigEndian.Uint64(auth[idNonceSize:])
	case p.Flag == Handshake && len(auth) >= idSize+2 && len(auth) >= idSize+2+int(auth[idSize])+int(auth[idSize+1]):
		rest := bytes.NewBuffer(auth[idSize+2:])
		p.Source = keys.ID(auth)
		p.signature, p.ephemeral, p.record = rest.Next(int(auth[idSize])), rest.Next(int(auth[idSize+1])), rest.Bytes()
	default:
		return Packet{}, fmt.Errorf("a packet with flag %d cannot have %d bytes of authdata", p.Flag, len(auth))
	}
	return p, nil
}

// salt is the random part of a header.
type salt struct {
	iv    [ivSize]byte
	nonce Nonce
}

func randomSalt() salt {
	return salt{[ivSize]byte(keys.Random(ivSize)), Nonce(keys.Random(len(Nonce{})))}
}

func (s salt) header(flag Flag, auth []byte) []byte {
	size := binary.BigEndian.AppendUint16(nil, uint16(len(auth)))
	return slices.Concat(s.iv[:], []byte(protocol), []byte{byte(flag)}, s.nonce[:], size, auth)
}

// masked returns a datagram for the node to.
func masked(to keys.ID, header, sealed []byte) []byte {
	datagram := slices.Concat(header, sealed)
	newMask(to, header[:ivSize]).XORKeyStream(datagram[ivSize:len(header)], header[ivSize:])
	return datagram
}

func newMask(recipient keys.ID, iv []byte) cipher.Stream {
	block, _ := aes.NewCipher(recipient[:16]) // fails only for a wrong key size
	return cipher.NewCTR(block, iv)
}

// Challenge returns the WHOAREYOU that answers a packet which cannot be opened, and the challenge to keep for [Accept].
func Challenge(p Packet) (datagram, challenge []byte) {
	s := randomSalt()
	s.nonce = p.Nonce
	challenge = s.header(WhoAreYou, append(keys.Random(idNonceSize), make([]byte, 8)...))
	return masked(p.Source, challenge, nil), challenge
}
