// Package wire reads and writes the bytes of Gnutella 0.6 and of BearShare's
// vendor messages. It does no I/O and keeps no state.
//
// Parsers return views of their input, valid as long as the input is.
// Builders append a whole message to dst and return the extended slice. Each says
// what it does with more than its message holds. Bytes that the caller has encoded
// (a payload, a body, a GGEP block) are never cut: past [MaxPayload] they make a
// valid message that peers refuse, and past the header's 4 GiB a panic.
package wire

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"math"
)

const (
	// HeaderSize is the length of the header that starts every message.
	HeaderSize = 23
	// MaxPayload is the longest payload that [NextFrame] accepts.
	MaxPayload = 64 << 10
)

var (
	// ErrShort means that the input ends before its last field.
	ErrShort = errors.New("too short for its fields")
	// ErrTooLarge means that a length is over its limit.
	ErrTooLarge = errors.New("over the size limit")
	// ErrMalformed means that the input breaks a rule of its format.
	ErrMalformed = errors.New("malformed")
)

var le = binary.LittleEndian

// GUID identifies a message. A reply echoes the GUID of its request.
type GUID [16]byte

// NewGUID returns a random GUID, marked as coming from a modern servent.
func NewGUID() GUID {
	var g GUID
	_, _ = rand.Read(g[:]) // never fails
	g[8], g[15] = 0xff, 0
	return g
}

// Type says what the payload of a message is.
type Type uint8

// The message types that horizond reads.
const (
	TypePing           Type = 0x00
	TypePong           Type = 0x01
	TypeBye            Type = 0x02
	TypeVendor         Type = 0x31
	TypeStandardVendor Type = 0x32
	TypeHSEP           Type = 0xcd
)

// IsVendor reports whether t is one of the two types of vendor message.
func (t Type) IsVendor() bool { return t == TypeVendor || t == TypeStandardVendor }

// Header holds the fields of a message header other than its length.
type Header struct {
	GUID      GUID
	Type      Type
	TTL, Hops uint8
}

// Frame is a view of one whole message, header included.
type Frame []byte

// GUID returns the message's identifier.
func (f Frame) GUID() GUID { return GUID(f) }

// Type returns the type of the payload.
func (f Frame) Type() Type { return Type(f[16]) }

// TTL returns how many more hops the message may travel.
func (f Frame) TTL() uint8 { return f[17] }

// Hops returns how many hops the message has travelled.
func (f Frame) Hops() uint8 { return f[18] }

// Payload returns what follows the header.
func (f Frame) Payload() []byte { return f[HeaderSize:] }

// FrameSize returns the length, header included, of the message that starts b.
// It needs only the header.
func FrameSize(b []byte) (int, error) {
	if len(b) < HeaderSize {
		return 0, ErrShort
	}
	n := le.Uint32(b[19:])
	if n > MaxPayload {
		return 0, ErrTooLarge
	}
	return HeaderSize + int(n), nil
}

// NextFrame returns the message that starts b.
// [ErrShort] means that more bytes will complete it.
func NextFrame(b []byte) (Frame, error) {
	n, err := FrameSize(b)
	if n > len(b) {
		return nil, ErrShort
	}
	return b[:n], err
}

// AppendFrame appends a message of any type.
func AppendFrame(dst []byte, h Header, payload []byte) []byte {
	return append(appendHeader(dst, h, len(payload)), payload...)
}

func appendHeader(dst []byte, h Header, payloadSize int) []byte {
	checkPayloadSize(payloadSize)
	dst = append(dst, h.GUID[:]...)
	dst = append(dst, byte(h.Type), h.TTL, h.Hops)
	return le.AppendUint32(dst, uint32(payloadSize))
}

func checkPayloadSize(n int) {
	if uint64(n) > math.MaxUint32 {
		panic("wire: payload does not fit the header")
	}
}
