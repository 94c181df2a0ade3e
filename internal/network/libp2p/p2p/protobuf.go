package p2p

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/horizond/horizond/internal/crawl"
)

// EachField calls do for each field of a protobuf message that holds bytes, text or another message. The values
// are parts of message.
func EachField(message []byte, do func(field int, value []byte)) error {
	for len(message) > 0 {
		field, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			return fmt.Errorf("%w: %w", crawl.Malformed, protowire.ParseError(size))
		}
		if kind == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(message)
			value, _ := protowire.ConsumeBytes(message[tagSize:])
			do(int(field), value)
		}
		message = message[size:]
	}
	return nil
}

// AppendField appends a field that holds bytes, text or another message.
func AppendField[Value ~string | ~[]byte](message []byte, field int, value Value) []byte {
	message = protowire.AppendTag(message, protowire.Number(field), protowire.BytesType)
	return append(protowire.AppendVarint(message, uint64(len(value))), value...)
}
