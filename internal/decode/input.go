package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/klauspost/compress/gzip"
)

// MaxInput is the most bytes that are read, and the most that they may unpack to.
const MaxInput = 64 << 20

var (
	errTooLarge = fmt.Errorf("over the limit of %d MiB; cut it, as with `head -c`", MaxInput>>20)
	errEmpty    = errors.New("no bytes to decode")
)

const gzipMagic = "\x1f\x8b\x08"

// textHandshake matches raw bytes that are text too: a line such as NAME/0.6 200,
// or nothing but two line feeds.
var textHandshake = regexp.MustCompile(`^([A-Z]+( [A-Z]+)?/|[A-Z]+ CONNECT|\n\n$)`)

// Capture is the bytes that an input stands for.
type Capture struct {
	Parts []Part
	// Skipped holds the numbers of the lines of a dump that have no bytes, such as titles.
	Skipped []int
	// Origins has an entry for each part, if the input was a packet capture.
	Origins  []Origin
	Warnings []string
}

func (c *Capture) addPart(origin Origin, part Part) {
	c.Parts, c.Origins = append(c.Parts, part), append(c.Origins, origin)
}

func (c *Capture) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

// Read takes raw bytes, hex in any of its usual spellings, a hex dump, an array
// in source code, or a packet capture. Text that is surely a message of one of
// the protocols is raw.
func Read(r io.Reader, protocols ...Protocol) (Capture, error) {
	input, err := readAll(r)
	if err == nil && bytes.HasPrefix(input, []byte(gzipMagic)) {
		input, err = gunzip(input)
	}
	switch {
	case err != nil:
		return Capture{}, err
	case isPcap(input):
		return readPcap(input)
	case textHandshake.Match(input),
		slices.ContainsFunc(protocols, func(p Protocol) bool { return p.Recognise(input) == CertainMatch }):
		return Capture{Parts: []Part{{input}}}, nil
	}
	lines, err := readLines(input)
	if errors.Is(err, errTooLarge) {
		return Capture{}, err
	}
	if err != nil || !isText(lines) {
		return Capture{Parts: []Part{{input}}}, nil //nolint:nilerr // what is not text is raw
	}
	for _, p := range protocols {
		if c := p.readText(lines); len(c.Parts) > 0 {
			return c, nil
		}
	}
	return readHex(lines)
}

// readText makes a part of each message that the lines hold in the protocol's own spelling.
func (p Protocol) readText(lines []line) (c Capture) {
	if p.FromText == nil {
		return c
	}
	for _, l := range lines {
		for _, message := range p.FromText(l.Text) {
			c.Parts = append(c.Parts, Part{message})
		}
	}
	return c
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
		c, err = readArrayOrPlain(lines)
	}
	c.Parts = slices.DeleteFunc(unwrap(c.Parts), func(p Part) bool { return len(p) == 0 })
	if err == nil && len(c.Parts) == 0 {
		err = errEmpty
	}
	return c, err
}
