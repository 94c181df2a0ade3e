package udpcrawl

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"

	"github.com/horizond/horizond/wire"
)

var (
	gzipMagic = []byte{0x1f, 0x8b}
	escaper   = strings.NewReplacer(`\`, `\\`, `;`, `\;`)
)

func joinAgents(agents []string) []byte {
	escaped := make([]string, len(agents))
	for i, agent := range agents {
		escaped[i] = escaper.Replace(agent)
	}
	return []byte(strings.Join(escaped, ";"))
}

// PackAgentsZlib packs agents as gtk-gnutella does: as a bare zlib stream.
func PackAgentsZlib(agents []string) []byte {
	var packed bytes.Buffer // writes to it cannot fail
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(joinAgents(agents))
	_ = w.Close()
	return packed.Bytes()
}

// PackAgentsGzip packs agents as WireShare does: a size, and then gzip of a
// length and the text.
func PackAgentsGzip(agents []string) []byte {
	text := joinAgents(agents)
	var packed bytes.Buffer // writes to it cannot fail
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(append(binary.LittleEndian.AppendUint16(nil, uint16(len(text))), text...))
	_ = w.Close()
	return append(binary.LittleEndian.AppendUint16(nil, uint16(packed.Len())), packed.Bytes()...)
}

// ParseAgents reads either form. The agents are in the order of the entries,
// with the sender's own last, and are not yet fit to print.
func ParseAgents(packed []byte) ([]string, error) {
	text, err := inflateAgents(packed)
	if err != nil {
		return nil, err
	}
	var agents []string
	var agent []byte
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == ';':
			agents, agent = append(agents, string(agent)), agent[:0]
		case text[i] == '\\' && i+1 < len(text) && (text[i+1] == ';' || text[i+1] == '\\'):
			i++
			fallthrough
		default:
			agent = append(agent, text[i])
		}
	}
	return append(agents, string(agent)), nil
}

func inflateAgents(packed []byte) ([]byte, error) {
	if len(packed) < 2 || !bytes.HasPrefix(packed[2:], gzipMagic) {
		return readLimited(zlib.NewReader(bytes.NewReader(packed)))
	}
	text, err := readLimited(gzip.NewReader(bytes.NewReader(packed[2:])))
	if err != nil {
		return nil, err
	}
	if len(text) < 2 {
		return nil, wire.ErrShort
	}
	return text[2:], nil
}

func readLimited(r io.Reader, openErr error) ([]byte, error) {
	if openErr != nil {
		return nil, wire.ErrMalformed
	}
	text, err := io.ReadAll(io.LimitReader(r, wire.MaxPayload+1))
	switch {
	case err != nil:
		return nil, wire.ErrMalformed
	case len(text) > wire.MaxPayload:
		return nil, wire.ErrTooLarge
	}
	return text, nil
}
