package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"

	"github.com/horizond/horizond/internal/text/textfile"
)

// MaxInput is the most bytes that are read, and the most that they may unpack to.
const MaxInput = 64 << 20

var (
	errTooLarge = fmt.Errorf("over the limit of %d MiB; cut it, as with `head -c`", MaxInput>>20)
	errEmpty    = errors.New("no bytes to decode")
	errPcap     = errors.New("this is a pcap file; in Wireshark, follow the stream and copy it as a hex dump, or pipe in `tcpdump -r FILE -x`")
)

const gzipMagic = "\x1f\x8b\x08"

var pcapMagics = []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\x0a\x0d\x0d\x0a"}

// Capture is the bytes that an input stands for.
type Capture struct {
	Parts []Part
	// Skipped holds the numbers of the lines of a dump that have no bytes, such as titles.
	Skipped []int
}

// Read takes raw bytes, hex in any of its usual spellings, or a hex dump.
func Read(r io.Reader) (Capture, error) {
	input, err := readAll(r)
	if err == nil && bytes.HasPrefix(input, []byte(gzipMagic)) {
		input, err = gunzip(input)
	}
	switch {
	case err != nil:
		return Capture{}, err
	case slices.Contains(pcapMagics, string(input[:min(len(input), 4)])):
		return Capture{}, errPcap
	case bytes.HasPrefix(input, []byte("GNUTELLA/")), bytes.HasPrefix(input, []byte("GNUTELLA CONNECT")), string(input) == "\n\n":
		return Capture{Parts: []Part{{input}}}, nil
	}
	lines, err := readLines(input)
	if errors.Is(err, errTooLarge) {
		return Capture{}, err
	}
	if err != nil || !isText(lines) {
		return Capture{Parts: []Part{{input}}}, nil //nolint:nilerr // what is not text is raw
	}
	return readHex(lines)
}

func readAll(r io.Reader) ([]byte, error) {
	input, err := io.ReadAll(io.LimitReader(r, MaxInput+1))
	if len(input) > MaxInput {
		return nil, errTooLarge
	}
	return input, err
}

// gunzip does not leave its work to textfile, since raw bytes may be packed too.
func gunzip(packed []byte) (input []byte, err error) {
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		input, err = readAll(r)
	}
	if err != nil {
		return nil, fmt.Errorf("gzip data: %w", err)
	}
	return input, nil
}

func readHex(lines []line) (c Capture, err error) {
	if isDump(lines) {
		c, err = readDump(lines)
	} else {
		c, err = readPlain(lines)
	}
	c.Parts = slices.DeleteFunc(unwrap(c.Parts), func(p Part) bool { return len(p) == 0 })
	if err == nil && len(c.Parts) == 0 {
		err = errEmpty
	}
	return c, err
}

// line is a line of text, and whether it was indented as Wireshark indents the
// second direction of a stream.
type line struct {
	textfile.Line
	indented bool
}

func readLines(input []byte) (lines []line, err error) {
	r, err := textfile.NewReader(bytes.NewReader(input))
	if err != nil {
		return nil, err
	}
	// Text in another encoding comes in small pieces, each of which has the line scanned anew.
	if r.MaxLine = 1 << 20; utf8.Valid(input) && bytes.IndexByte(input, 0) < 0 {
		r.MaxLine = MaxInput
	}
	size := 0
	err = r.Each(func(l textfile.Line) error {
		const lineCost = 32
		if size += lineCost + len(l.Text); size > 2*MaxInput {
			return errTooLarge
		}
		var before []byte // the reader trims lines; in another encoding none is found again
		before, input, _ = bytes.Cut(input, l.Text)
		// Web pages and word processors paste spaces that do not break.
		l.Text = bytes.ReplaceAll(l.Text, []byte("\u00a0"), []byte(" "))
		lines = append(lines, line{l, bytes.HasSuffix(before, []byte("    "))})
		return nil
	})
	return lines, err
}

// isText is false also for raw bytes that happen to be valid UTF-16.
func isText(lines []line) bool {
	ascii, all := 0, 0
	for _, line := range lines {
		all += len(line.Text)
		for _, b := range line.Text {
			if b < ' ' && b != '\t' {
				return false
			}
			if b <= '~' {
				ascii++
			}
		}
	}
	return 2*ascii >= all
}
