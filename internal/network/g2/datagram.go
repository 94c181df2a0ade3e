package g2

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/zlib"

	"github.com/horizond/horizond/internal/crawl"
)

const (
	tag        = "GND"
	headerSize = 8
	// partSize is how much of a message Shareaza and Envy put in one datagram.
	partSize = 500
	maxParts = 255
	// maxMessage bounds a message as it arrives, and once it is inflated.
	maxMessage = crawl.MaxReply
)

// The flags of a datagram. The high four bits may be ignored; the others may not.
const (
	flagDeflate     = 0x01
	flagAcknowledge = 0x02
	flagsUnknown    = 0x0c
)

var errTooLarge = fmt.Errorf("the message is over the limit of %d KiB", maxMessage>>10)

// header starts each datagram. With a count of 0 it acknowledges a part.
type header struct {
	flags       byte
	sequence    uint16
	part, count byte // parts count from 1
}

// parseHeader reports false for a datagram that is not to be read.
func parseHeader(datagram []byte) (h header, ok bool) {
	if len(datagram) < headerSize || string(datagram[:len(tag)]) != tag {
		return h, false
	}
	h = header{datagram[3], binary.LittleEndian.Uint16(datagram[4:]), datagram[6], datagram[7]}
	return h, h.flags&flagsUnknown == 0 && h.part > 0 && (h.isAck() || h.part <= h.count)
}

func (h header) isAck() bool    { return h.count == 0 }
func (h header) deflated() bool { return h.flags&flagDeflate != 0 }

func (h header) datagram(part []byte) []byte {
	b := append(make([]byte, 0, headerSize+len(part)), tag...)
	b = binary.LittleEndian.AppendUint16(append(b, h.flags), h.sequence)
	return append(append(b, h.part, h.count), part...)
}

// ack returns the acknowledgement that h asks for, or nil.
func (h header) ack() []byte {
	if h.flags&flagAcknowledge == 0 || h.isAck() {
		return nil
	}
	return header{sequence: h.sequence, part: h.part}.datagram(nil)
}

// replyDatagrams sends a message as Envy does: deflated if that is shorter, and
// in parts that ask to be acknowledged. Parts grow if there would be too many.
func replyDatagrams(sequence uint16, message []byte) (datagrams [][]byte) {
	h := header{flags: flagAcknowledge, sequence: sequence}
	if packed := deflate(message); len(packed) < len(message) {
		h.flags, message = h.flags|flagDeflate, packed
	}
	size := max(partSize, (len(message)+maxParts-1)/maxParts)
	h.count = byte((len(message) + size - 1) / size)
	for part := range slices.Chunk(message, size) {
		h.part++
		datagrams = append(datagrams, h.datagram(part))
	}
	return datagrams
}

// Setting either up costs more than a reply does.
var deflaters, inflaters sync.Pool

func deflate(message []byte) []byte {
	var packed bytes.Buffer
	w, ok := deflaters.Get().(*zlib.Writer)
	if !ok {
		w, _ = zlib.NewWriterLevel(nil, zlib.BestSpeed) // the level is valid
	}
	defer deflaters.Put(w)
	w.Reset(&packed)
	_, _ = w.Write(message) // a Buffer takes all
	_ = w.Close()
	return packed.Bytes()
}

func inflate(packed []byte) (message []byte, err error) {
	r, ok := inflaters.Get().(io.Reader)
	if ok {
		err = r.(zlib.Resetter).Reset(bytes.NewReader(packed), nil)
	} else {
		r, err = zlib.NewReader(bytes.NewReader(packed))
	}
	if err == nil {
		message, err = io.ReadAll(io.LimitReader(r, maxMessage+1))
		inflaters.Put(r)
	}
	if err != nil {
		// Wrapped, an unexpected end would pass for a closed connection.
		return nil, fmt.Errorf("the message does not inflate: %s", err.Error())
	}
	if len(message) > maxMessage {
		return nil, errTooLarge
	}
	return message, nil
}
