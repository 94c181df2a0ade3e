package wire

import (
	"bytes"
	"io"
	"iter"

	"github.com/klauspost/compress/zlib"
)

const (
	ggepMagic = 0xc3

	// Bits of an extension's first byte.
	extLast     = 0x80
	extCOBS     = 0x40
	extDeflated = 0x20
	extReserved = 0x10
	extIDLength = 0x0f

	// Bits of each byte of a data length.
	lengthMore = 0x80
	lengthLast = 0x40
	lengthBits = 0x3f

	maxExtensionSize = 1<<18 - 1
)

// GGEP is a view of one block of extensions.
type GGEP []byte

// Extension is a view of one extension, with its data as it is on the wire.
type Extension struct {
	ID, Raw        []byte
	COBS, Deflated bool
}

// ParseGGEP checks the block that starts b and returns it.
func ParseGGEP(b []byte) (GGEP, error) {
	if len(b) == 0 {
		return nil, ErrShort
	}
	if b[0] != ggepMagic {
		return nil, ErrMalformed
	}
	for at := 1; ; {
		_, _, end, err := scanExtension(b, at)
		if err != nil {
			return nil, err
		}
		if b[at]&extLast != 0 {
			return b[:end], nil
		}
		at = end
	}
}

// scanExtension checks the extension that starts at b[at], and returns where its
// ID ends, and where its data starts and ends.
func scanExtension(b []byte, at int) (idEnd, data, end int, err error) {
	if at >= len(b) {
		return 0, 0, 0, ErrShort
	}
	idEnd = at + 1 + int(b[at]&extIDLength)
	if idEnd == at+1 || b[at]&extReserved != 0 {
		return 0, 0, 0, ErrMalformed
	}
	for i, length := idEnd, 0; i < len(b); i++ {
		length = length<<6 | int(b[i]&lengthBits)
		switch mark := b[i] &^ lengthBits; {
		case mark == lengthLast && i+length < len(b):
			return idEnd, i + 1, i + 1 + length, nil
		case mark == lengthLast:
			return 0, 0, 0, ErrShort
		case mark != lengthMore, i == idEnd+2: // a length has at most three bytes
			return 0, 0, 0, ErrMalformed
		}
	}
	return 0, 0, 0, ErrShort
}

// All yields the extensions in their order on the wire.
func (g GGEP) All() iter.Seq[Extension] {
	return func(yield func(Extension) bool) {
		for at := 1; at < len(g); {
			idEnd, data, end, err := scanExtension(g, at)
			if err != nil || !yield(Extension{g[at+1 : idEnd], g[data:end], g[at]&extCOBS != 0, g[at]&extDeflated != 0}) {
				return
			}
			at = end
		}
	}
}

// Find returns the first extension called id.
func (g GGEP) Find(id string) (Extension, bool) {
	for ext := range g.All() {
		if string(ext.ID) == id {
			return ext, true
		}
	}
	return Extension{}, false
}

// Data returns the extension's data with COBS and deflate undone, or
// [ErrTooLarge] if that is longer than limit. Plain data is not copied.
func (e Extension) Data(limit int) (data []byte, err error) {
	data = e.Raw
	if e.COBS {
		data, err = decodeCOBS(data)
		if err != nil {
			return nil, err
		}
	}
	if e.Deflated {
		data, err = inflate(data, limit+1)
		if err != nil {
			return nil, ErrMalformed
		}
	}
	if len(data) > limit {
		return nil, ErrTooLarge
	}
	return data, nil
}

func inflate(data []byte, limit int) ([]byte, error) {
	// The copy keeps callers' buffers from escaping to the heap.
	r, err := zlib.NewReader(bytes.NewReader(bytes.Clone(data)))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, int64(limit)))
}

// GGEPField is an extension to be written. ID has 1 to 15 bytes.
type GGEPField struct {
	ID            string
	Data          []byte
	COBS, Deflate bool
}

// AppendGGEP appends a block that holds fields, or nothing if there are none.
// It panics on an ID or a length that the format cannot hold.
func AppendGGEP(dst []byte, fields ...GGEPField) GGEP {
	if len(fields) > 0 {
		dst = append(dst, ggepMagic)
	}
	for i, f := range fields {
		flags, data := byte(len(f.ID)), f.Data
		if f.Deflate {
			flags, data = flags|extDeflated, deflate(data)
		}
		if f.COBS {
			flags, data = flags|extCOBS, encodeCOBS(data)
		}
		if i == len(fields)-1 {
			flags |= extLast
		}
		if f.ID == "" || len(f.ID) > extIDLength || len(data) > maxExtensionSize {
			panic("wire: GGEP field does not fit the format")
		}
		dst = append(append(dst, flags), f.ID...)
		for shift := 12; shift > 0; shift -= 6 {
			if high := len(data) >> shift; high > 0 {
				dst = append(dst, lengthMore|byte(high&lengthBits))
			}
		}
		dst = append(append(dst, lengthLast|byte(len(data)&lengthBits)), data...)
	}
	return dst
}

func deflate(data []byte) []byte {
	var out bytes.Buffer // its writes cannot fail
	w := zlib.NewWriter(&out)
	_, _ = w.Write(bytes.Clone(data))
	_ = w.Close()
	return out.Bytes()
}
