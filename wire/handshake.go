package wire

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

const (
	// ConnectLine starts the first of the three steps of a handshake.
	ConnectLine = "GNUTELLA CONNECT/0.6"

	connectPrefix = "GNUTELLA CONNECT/"
	statusPrefix  = "GNUTELLA/"
)

// Handshake is one step of a handshake: a first line and its header fields.
type Handshake struct {
	Line   string
	Fields []HeaderField
}

// HeaderField is one header of a [Handshake].
type HeaderField struct{ Name, Value string }

// StatusLine returns the first line of the second or third step.
func StatusLine(code int, reason string) string {
	return statusPrefix + "0.6 " + strconv.Itoa(code) + " " + reason
}

// ParseHandshake reads the step that starts b, and returns its length.
// [ErrShort] means that more bytes may complete it; another protocol is
// [ErrMalformed] from its first byte on. The result does not alias b.
func ParseHandshake(b []byte) (h Handshake, size int, err error) {
	if !mayStartWith(b, connectPrefix) && !mayStartWith(b, statusPrefix) {
		return Handshake{}, 0, ErrMalformed
	}
	lines := 0
	for blank := false; !blank; lines++ {
		line, _, found := bytes.Cut(b[size:], []byte{'\n'})
		if !found {
			return Handshake{}, 0, ErrShort
		}
		size += len(line) + 1
		blank = len(bytes.TrimSuffix(line, []byte{'\r'})) == 0
	}
	var rest string
	h.Line, rest = cutLine(string(b[:size]))
	h.Fields = slices.Grow(h.Fields, lines-2)
	for line, rest := cutHeader(rest); line != ""; line, rest = cutHeader(rest) {
		name, value, found := strings.Cut(line, ":")
		if !found {
			return Handshake{}, 0, ErrMalformed
		}
		h.Add(strings.TrimSpace(name), strings.TrimSpace(value))
	}
	return h, size, nil
}

func cutLine(text string) (line, rest string) {
	line, rest, _ = strings.Cut(text, "\n")
	return strings.TrimSuffix(line, "\r"), rest
}

// cutHeader is cutLine, with folded lines joined.
func cutHeader(text string) (line, rest string) {
	line, rest = cutLine(text)
	parts := append(make([]string, 0, 1), line)
	for rest != "" && (rest[0] == ' ' || rest[0] == '\t') {
		line, rest = cutLine(rest)
		parts = append(parts, strings.TrimSpace(line))
	}
	return strings.Join(parts, " "), rest
}

func mayStartWith(b []byte, prefix string) bool {
	n := min(len(b), len(prefix))
	return string(b[:n]) == prefix[:n]
}

// AppendHandshake appends one step. Line breaks in its text become spaces, so
// that no value can add a header. A colon or a space in a name, which would end
// it or join it to the header before, becomes a hyphen.
func AppendHandshake(dst []byte, h Handshake) []byte {
	dst = appendLine(dst, h.Line)
	for _, f := range h.Fields {
		for _, c := range []byte(f.Name) {
			if c == ':' || c == ' ' || c == '\t' || isLineBreak(c) {
				c = '-'
			}
			dst = append(dst, c)
		}
		dst = appendLine(append(dst, ": "...), f.Value)
	}
	return appendLine(dst, "")
}

func isLineBreak(c byte) bool { return c == '\r' || c == '\n' }

func appendLine(dst []byte, line string) []byte {
	for _, c := range []byte(line) {
		if isLineBreak(c) {
			c = ' '
		}
		dst = append(dst, c)
	}
	return append(dst, "\r\n"...)
}

// IsConnect reports whether h asks for a link of version 0.6 or later.
func (h *Handshake) IsConnect() bool {
	version, found := strings.CutPrefix(h.Line, connectPrefix)
	number, err := strconv.ParseFloat(strings.TrimSpace(version), 64)
	return found && err == nil && number >= 0.6
}

// Status returns the code and reason of a status line, or 0 for another line.
func (h *Handshake) Status() (code int, reason string) {
	if !strings.HasPrefix(h.Line, statusPrefix) {
		return 0, ""
	}
	_, rest, _ := strings.Cut(h.Line, " ")
	digits, reason, _ := strings.Cut(strings.TrimSpace(rest), " ")
	code, err := strconv.Atoi(digits)
	if err != nil || code < 100 || code > 999 {
		return 0, ""
	}
	return code, reason
}

// Add appends a header.
func (h *Handshake) Add(name, value string) {
	h.Fields = append(h.Fields, HeaderField{name, value})
}

// Lookup returns the values of the headers called name, in any case, joined by
// commas, and whether there is one.
func (h *Handshake) Lookup(name string) (string, bool) {
	values := make([]string, 0, 1)
	for _, f := range h.Fields {
		if len(f.Name) == len(name) && strings.EqualFold(f.Name, name) {
			values = append(values, f.Value)
		}
	}
	return strings.Join(values, ","), len(values) > 0
}

// Get is [Handshake.Lookup] for callers to whom empty and absent are the same.
func (h *Handshake) Get(name string) string {
	value, _ := h.Lookup(name)
	return value
}

// HasToken reports whether the comma-separated header name lists token.
func (h *Handshake) HasToken(name, token string) bool {
	for item := range strings.SplitSeq(h.Get(name), ",") {
		if strings.EqualFold(strings.TrimSpace(item), token) {
			return true
		}
	}
	return false
}
