package bitcoin

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/horizond/horizond/internal/crawl"
)

// The commands that a visit sends or reads.
const (
	cmdVersion    = "version"
	cmdVerack     = "verack"
	cmdSendAddrV2 = "sendaddrv2"
	cmdGetAddr    = "getaddr"
	cmdAddr       = "addr"
	cmdAddrV2     = "addrv2"
	cmdPing       = "ping"
	cmdPong       = "pong"
)

const (
	commandSize = 12
	headerSize  = 24
	// maxPayload is the protocol's limit.
	maxPayload = 4_000_000
	// maxKept bounds a payload that is read into memory. A full list of onions takes up to 49,003 bytes.
	maxKept = 64 << 10
	// addrV2Version is the first protocol version that knows sendaddrv2.
	addrV2Version = 70016
	maxAgent      = 256
)

var (
	errCommand  = errors.New("the command is not printable text, padded with zeros")
	errTooLarge = errors.New("the length is over the protocol's limit of 4 MB")
	errChecksum = errors.New("the checksum does not match the payload")
	errShort    = errors.New("the payload ends within a field")
)

type header struct {
	magic    magic
	command  string
	length   int
	checksum [4]byte
}

func parseHeader(b [headerSize]byte) (header, error) {
	command, length := bytes.TrimRight(b[4:16], "\x00"), binary.LittleEndian.Uint32(b[16:])
	switch {
	case len(command) == 0 || bytes.ContainsFunc(command, func(r rune) bool { return r < ' ' || r > '~' }):
		return header{}, errCommand
	case length > maxPayload:
		return header{}, errTooLarge
	}
	return header{magic(b[:4]), string(command), int(length), [4]byte(b[20:])}, nil
}

func checksum(payload []byte) [4]byte {
	sum := sha256.Sum256(payload)
	sum = sha256.Sum256(sum[:])
	return [4]byte(sum[:])
}

func (m magic) appendMessage(out []byte, command string, payload []byte) []byte {
	var padded [commandSize]byte
	copy(padded[:], command)
	sum := checksum(payload)
	out = append(append(out, m[:]...), padded[:]...)
	out = binary.LittleEndian.AppendUint32(out, uint32(len(payload)))
	return append(append(out, sum[:]...), payload...)
}

// reader reads the messages of one chain from a connection.
type reader struct {
	magic magic
	from  *bufio.Reader
}

// newReader has a small buffer, since most connections of a crawl never say anything.
func newReader(m magic, from io.Reader) reader { return reader{m, bufio.NewReaderSize(from, 512)} }

// next returns the next message. It skips the payload of a command that neither a visit nor the simulator reads.
func (r reader) next() (command string, payload []byte, err error) {
	var b [headerSize]byte
	if _, err := io.ReadFull(r.from, b[:]); err != nil {
		return "", nil, err
	}
	h, err := parseHeader(b)
	switch {
	case err != nil:
		return "", nil, err
	case h.magic != r.magic:
		return "", nil, fmt.Errorf("its magic is %x: %w", h.magic, crawl.OtherNetwork)
	case h.command != cmdVersion && h.command != cmdAddr && h.command != cmdAddrV2 && h.command != cmdPing:
		_, err := r.from.Discard(h.length)
		return h.command, nil, err
	case h.length > maxKept:
		return "", nil, fmt.Errorf("%s has %d bytes, which is over the limit of %d", h.command, h.length, maxKept)
	}
	payload = make([]byte, h.length)
	if _, err := io.ReadFull(r.from, payload); err != nil {
		return "", nil, err
	}
	if checksum(payload) != h.checksum {
		return "", nil, errChecksum
	}
	return h.command, payload, nil
}

// fields takes a payload apart. Once a field does not fit, short is set and all further ones are empty or 0.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) bytes(n uint64) (b []byte) {
	if n > uint64(len(f.rest)) {
		f.rest, f.short = nil, true
		return nil
	}
	b, f.rest = f.rest[:n], f.rest[n:]
	return b
}

// number reads a little-endian integer of up to eight bytes.
func (f *fields) number(size uint64) uint64 {
	var padded [8]byte
	copy(padded[:], f.bytes(size))
	return binary.LittleEndian.Uint64(padded[:])
}

// compactSize reads Bitcoin's integer of 1, 3, 5 or 9 bytes.
func (f *fields) compactSize() uint64 {
	first := f.number(1)
	if first < 0xfd {
		return first
	}
	return f.number(2 << (first - 0xfd))
}

func appendCompactSize(out []byte, n uint64) []byte {
	switch {
	case n < 0xfd:
		return append(out, byte(n))
	case n <= math.MaxUint16:
		return binary.LittleEndian.AppendUint16(append(out, 0xfd), uint16(n))
	case n <= math.MaxUint32:
		return binary.LittleEndian.AppendUint32(append(out, 0xfe), uint32(n))
	}
	return binary.LittleEndian.AppendUint64(append(out, 0xff), n)
}

// versionMessage is what a node says of itself.
type versionMessage struct {
	protocol int32
	services uint64
	agent    string
	height   int32
}

// versionAddrSize is that of each of the two addresses in a version message: services, IP address and port.
const versionAddrSize = 8 + 16 + 2

// parseVersion lets the message end after the first address or any later field, as Bitcoin Core does.
func parseVersion(payload []byte) (v versionMessage, err error) {
	f := fields{rest: payload}
	v.protocol, v.services = int32(f.number(4)), f.number(8)
	f.bytes(8 + versionAddrSize) // the time, and our address
	if len(f.rest) > 0 {
		f.bytes(versionAddrSize + 8) // its address, and a nonce
	}
	if len(f.rest) > 0 {
		v.agent = string(f.bytes(f.compactSize()))
	}
	if len(f.rest) > 0 {
		v.height = int32(f.number(4))
	}
	switch {
	case f.short:
		return v, errShort
	case len(v.agent) > maxAgent:
		return v, fmt.Errorf("the user agent is over the limit of %d bytes", maxAgent)
	}
	return v, nil
}

// payload leaves both addresses zero, so that the receiver learns none, and asks to be told of no transaction.
func (v versionMessage) payload(now time.Time) []byte {
	out := binary.LittleEndian.AppendUint32(make([]byte, 0, 128), uint32(v.protocol))
	out = binary.LittleEndian.AppendUint64(out, v.services)
	out = binary.LittleEndian.AppendUint64(out, uint64(now.Unix()))
	out = append(out, make([]byte, 2*versionAddrSize)...)
	out = binary.LittleEndian.AppendUint64(out, rand.Uint64())
	out = append(appendCompactSize(out, uint64(len(v.agent))), v.agent...)
	return append(binary.LittleEndian.AppendUint32(out, uint32(v.height)), 0)
}
