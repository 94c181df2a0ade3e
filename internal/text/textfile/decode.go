package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Past freeInflation bytes, gzip may grow by maxInflation. Real lists grow
// three to ten times.
const (
	freeInflation = 64 << 20
	maxInflation  = 100
)

const headSize = 64 << 10

var errBomb = fmt.Errorf("gzip data grows over the limit of %d times its size; if that is right, unpack it first", maxInflation)

// decode undoes gzip and wide encodings. Other bytes pass as they are.
func decode(r io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReaderSize(r, headSize)
	if head, _ := in.Peek(2); string(head) == "\x1f\x8b" {
		packed := &counter{Reader: in}
		unpacked, err := gzip.NewReader(packed)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip data: %w", err)
		}
		in = bufio.NewReaderSize(&inflater{packed, counter{Reader: unpacked}}, headSize)
	}
	head, err := in.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if wide := wideEncoding(head); wide != nil {
		in = bufio.NewReaderSize(wide.NewDecoder().Reader(in), headSize)
	}
	return in, nil
}

// wideEncoding knows UTF-16 and UTF-32 by a byte-order mark, or UTF-16 by the
// zero bytes in its first characters.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case string(head) == "\xff\xfe\x00\x00", string(head) == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case len(head) < 2:
		return nil
	case bytes.HasPrefix(head, []byte("\xff\xfe")), head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

type counter struct {
	io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n += int64(n)
	return n, err
}

type inflater struct {
	packed   *counter
	unpacked counter
}

func (f *inflater) Read(p []byte) (int, error) {
	if f.unpacked.n > freeInflation+maxInflation*f.packed.n {
		return 0, errBomb
	}
	n, err := f.unpacked.Read(p)
	if n > 0 {
		return n, nil // so that these bytes are used; the next read has the error again
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("damaged gzip data: %w", err)
	}
	return n, err
}
