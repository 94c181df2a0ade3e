package decode

import "fmt"

const (
	tlsHeaderSize = 5
	tlsHandshake  = 22
	tlsData       = 23
)

var tlsNames = map[uint64]string{20: "change cipher spec", 21: "alert", tlsHandshake: "handshake", tlsData: "application data"}

// tlsRecord returns the size of the record that starts b, or 0.
func tlsRecord(b []byte) int {
	const maxRecord = 1<<14 + 2048
	if len(b) <= tlsHeaderSize || tlsNames[uint64(b[0])] == "" || b[1] != 3 || b[2] > 4 || be.Uint16(b[3:]) > maxRecord {
		return 0
	}
	return tlsHeaderSize + int(be.Uint16(b[3:]))
}

// IsTLS reports whether b starts with a TLS hello, or with a whole record that
// the end or another record follows.
func IsTLS(b []byte) bool {
	size := tlsRecord(b)
	if size <= tlsHeaderSize {
		return false
	}
	isHello := b[0] == tlsHandshake && (b[5] == 1 || b[5] == 2) && len(b) > 6 && b[6] == 0
	return isHello || size == len(b) || size < len(b) && tlsRecord(b[size:]) > 0
}

// ExplainTLS names the first record of a stream that [IsTLS] accepts, and takes the rest as encrypted.
func ExplainTLS(c *Cursor) {
	kind := c.Named("record type", 1, func(n uint64) string { return tlsNames[n] })
	c.Field("version", 2, func(b []byte) string { return fmt.Sprintf("%d.%d", b[0], b[1]) })
	c.Field("length", 2, func(b []byte) string { return fmt.Sprint(be.Uint16(b)) })
	if kind == tlsHandshake {
		c.Named("handshake type", 1, func(n uint64) string { return map[uint64]string{1: "client hello", 2: "server hello"}[n] })
	}
	c.Remainder("the rest, which TLS hides")
}
