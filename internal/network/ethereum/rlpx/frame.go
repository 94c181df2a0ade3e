package rlpx

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/subtle"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"

	"golang.org/x/crypto/sha3"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

// block is the size of a frame's header and of each MAC. A frame's data is padded to a multiple of it.
const block = aes.BlockSize

var errMAC = errors.New("an RLPx frame has a wrong MAC")

// Conn is a connection after its handshake.
type Conn struct {
	rw      io.ReadWriter
	self    keys.Public
	in, out direction
}

func newConn(rw io.ReadWriter, self *keys.Private, s secrets, ours, theirs side) *Conn {
	return &Conn{rw: rw, self: self.Public, in: newDirection(s, theirs, ours), out: newDirection(s, ours, theirs)}
}

// direction is the cipher and the running MAC of the frames that one side sends.
type direction struct {
	stream    cipher.Stream
	macCipher cipher.Block
	mac       hash.Hash
}

func newDirection(s secrets, sender, receiver side) direction {
	d := direction{cipher.NewCTR(newAES(s.aes[:]), make([]byte, block)), newAES(s.mac[:]), sha3.NewLegacyKeccak256()}
	start := xor(s.mac[:], receiver.nonce)
	d.mac.Write(start[:])
	d.mac.Write(sender.message)
	return d
}

func (d direction) digest() []byte { return d.mac.Sum(nil)[:block] }

// headerMAC mixes one block into the running MAC.
func (d direction) headerMAC(header []byte) []byte {
	seed := d.digest()
	d.macCipher.Encrypt(seed, seed)
	subtle.XORBytes(seed, seed, header)
	d.mac.Write(seed)
	return d.digest()
}

func (d direction) dataMAC(data []byte) []byte {
	d.mac.Write(data)
	return d.headerMAC(d.digest())
}

func padded(size int) int { return (size + block - 1) / block * block }

func (c *Conn) writeFrame(content []byte) error {
	size := len(content)
	header := []byte{byte(size >> 16), byte(size >> 8), byte(size), 0xc2, 0x80, 0x80, block - 1: 0}
	data := make([]byte, padded(size))
	copy(data, content)
	c.out.stream.XORKeyStream(header, header)
	c.out.stream.XORKeyStream(data, data)
	_, err := c.rw.Write(slices.Concat(header, c.out.headerMAC(header), data, c.out.dataMAC(data)))
	return err
}

func (c *Conn) readFrame() ([]byte, error) {
	header, err := c.readChecked(block, c.in.headerMAC)
	if err != nil {
		return nil, err
	}
	size := int(header[0])<<16 | int(header[1])<<8 | int(header[2])
	if size > maxMessage {
		return nil, fmt.Errorf("an RLPx frame has %d bytes, more than %d", size, maxMessage)
	}
	data, err := c.readChecked(padded(size), c.in.dataMAC)
	if err != nil {
		return nil, err
	}
	return data[:size], nil
}

// readChecked reads size bytes and their MAC, and decrypts them.
func (c *Conn) readChecked(size int, mac func([]byte) []byte) ([]byte, error) {
	data := make([]byte, size+block)
	if _, err := io.ReadFull(c.rw, data); err != nil {
		return nil, err
	}
	if !hmac.Equal(mac(data[:size]), data[size:]) {
		return nil, errMAC
	}
	c.in.stream.XORKeyStream(data[:size], data[:size])
	return data[:size], nil
}
