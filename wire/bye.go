package wire

import (
	"bytes"
	"strings"
)

// Bye is the last message of a link, and says why it ends.
type Bye struct {
	Code uint16
	Text []byte
}

// ParseBye reads the payload of a Bye. The closing NUL may be missing.
func ParseBye(payload []byte) (Bye, error) {
	if len(payload) < 2 {
		return Bye{}, ErrShort
	}
	text, _, _ := bytes.Cut(payload[2:], []byte{0})
	return Bye{Code: le.Uint16(payload), Text: text}, nil
}

// AppendBye appends a Bye. The text ends at its first NUL, or where the payload
// reaches [MaxPayload].
func AppendBye(dst []byte, guid GUID, code uint16, text string) []byte {
	text, _, _ = strings.Cut(text[:min(len(text), MaxPayload-2-1)], "\x00")
	dst = appendHeader(dst, Header{GUID: guid, Type: TypeBye, TTL: 1}, 2+len(text)+1)
	dst = le.AppendUint16(dst, code)
	return append(append(dst, text...), 0)
}
