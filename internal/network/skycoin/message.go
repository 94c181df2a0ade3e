// Package skycoin speaks Skycoin's peer exchange, in the dialect of 2014 and in
// today's: as a node, as a crawler and as a simulated node.
package skycoin

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/wire"
)

const (
	// headerSize is the length of what starts every message: a length and an ID.
	headerSize = 8
	// peerSize is the length of one address in a GIVP.
	peerSize = 6

	// maxLength is the largest length field that today's nodes accept. Only
	// messages that are skipped may pass [wire.MaxPayload].
	maxLength = 1 << 20
	// sampleSize is the most peers that a node gives at once.
	sampleSize = 30
)

var le = binary.LittleEndian

// messageID is the four letters that say what a message is.
type messageID string

// The messages of peer exchange. The others are about blocks and transactions.
const (
	idIntro      messageID = "INTR"
	idGetPeers   messageID = "GETP"
	idGivePeers  messageID = "GIVP"
	idPing       messageID = "PING"
	idPong       messageID = "PONG"
	idDisconnect messageID = "DISC"
)

// parseHeader reads the start of a message.
func parseHeader(b []byte) (id messageID, bodySize int, err error) {
	if len(b) < headerSize {
		return "", 0, wire.ErrShort
	}
	switch length := le.Uint32(b); {
	case length > maxLength:
		return "", 0, wire.ErrTooLarge
	case length < 4, slices.ContainsFunc(b[4:headerSize], func(c byte) bool { return c < ' ' || c > '~' }):
		return "", 0, wire.ErrMalformed
	default:
		return messageID(b[4:headerSize]), int(length) - 4, nil
	}
}

func appendMessage(dst []byte, id messageID, body []byte) []byte {
	return append(append(le.AppendUint32(dst, uint32(len(id)+len(body))), id...), body...)
}

// parsePeer reads one address of a GIVP, where even the IP is little-endian.
func parsePeer(b [peerSize]byte) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{b[3], b[2], b[1], b[0]}), le.Uint16(b[4:]))
}

func parsePeers(body []byte) ([]netip.AddrPort, error) {
	if len(body) < 4 || uint64(le.Uint32(body))*peerSize > uint64(len(body)-4) {
		return nil, wire.ErrShort
	}
	peers := make([]netip.AddrPort, le.Uint32(body))
	for i := range peers {
		peers[i] = parsePeer([peerSize]byte(body[4+i*peerSize:]))
	}
	return peers, nil
}

// peersMessage returns a GIVP of IPv4 addresses.
func peersMessage(peers []netip.AddrPort) []byte {
	body := le.AppendUint32(nil, uint32(len(peers)))
	for _, peer := range peers {
		ip := peer.Addr().As4()
		body = le.AppendUint16(le.AppendUint32(body, binary.BigEndian.Uint32(ip[:])), peer.Port())
	}
	return appendMessage(nil, idGivePeers, body)
}

// disconnectCode is the reason that a DISC gives.
type disconnectCode uint16

// The codes that horizond sends or acts on.
const (
	codeVersion      disconnectCode = 1
	codeIntroTimeout disconnectCode = 2
	codeBanned       disconnectCode = 3
	codeSelf         disconnectCode = 4
	codeDuplicate    disconnectCode = 5
	codeIdle         disconnectCode = 6
	codeNoIntro      disconnectCode = 7
	codeTooMany      disconnectCode = 8
	codeError        disconnectCode = 9
	codePublicKey    disconnectCode = 11
	codeUserAgent    disconnectCode = 14
	codeFull         disconnectCode = 16
)

var codeNames = [...]string{
	"no reason", "version not supported", "no introduction in time", "banned", "connected to itself",
	"connected twice", "idle", "first message is no introduction", "too many connections from this address",
	"unexpected error", "too many outgoing connections", "another chain's public key", "invalid extra data",
	"disconnect received", "invalid user agent", "asked for by the operator", "peer list full",
	"invalid burn factor", "invalid transaction size", "invalid precision",
}

func (c disconnectCode) String() string {
	if int(c) < len(codeNames) {
		return codeNames[c]
	}
	return fmt.Sprintf("code %d", uint16(c))
}

// disconnectReason returns what the body of a DISC says.
func disconnectReason(body []byte) string {
	if len(body) < 2 {
		return "DISC"
	}
	return "DISC: " + disconnectCode(le.Uint16(body)).String()
}

func disconnectMessage(code disconnectCode) []byte {
	const reservedSize = 0
	return appendMessage(nil, idDisconnect, le.AppendUint32(le.AppendUint16(nil, uint16(code)), reservedSize))
}

// reader splits a stream into messages. It may be called again after a timeout.
type reader struct {
	from io.Reader
	buf  []byte // what has come of the next message
	skip int64  // what is left of a body that nobody reads
}

// next returns the next message. Only INTR and GIVP come with their body, which
// is valid until the next call; any other is returned as soon as it starts.
func (r *reader) next() (messageID, []byte, error) {
	if r.skip > 0 {
		n, err := io.CopyN(io.Discard, r.from, r.skip)
		r.skip -= n
		if err != nil {
			return "", nil, err
		}
	}
	if err := r.fill(headerSize); err != nil {
		return "", nil, err
	}
	id, size, err := parseHeader(r.buf)
	switch {
	case err != nil:
	case id != idIntro && id != idGivePeers:
		r.skip = int64(size)
	case size > wire.MaxPayload:
		err = wire.ErrTooLarge
	default:
		err = r.fill(headerSize + size)
	}
	if err != nil {
		return "", nil, err
	}
	body := r.buf[headerSize:]
	r.buf = r.buf[:0]
	return id, body, nil
}

func (r *reader) fill(size int) error {
	have := len(r.buf)
	if have >= size {
		return nil
	}
	r.buf = slices.Grow(r.buf, size-have)
	n, err := io.ReadFull(r.from, r.buf[have:size])
	r.buf = r.buf[:have+n]
	return err
}
