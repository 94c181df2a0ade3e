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
	var lines [][]byte // with folded lines joined
	for {
		line, _, found := bytes.Cut(b[size:], []byte{'\n'})
		if !found {
			return Handshake{}, 0, ErrShort
		}
		size += len(line) + 1
		if line = bytes.TrimSuffix(line, []byte{'\r'}); len(line) == 0 {
			break
		}
		if last := len(lines) - 1; last > 0 && (line[0] == ' ' || line[0] == '\t') {
			lines[last] = append(append(lines[last], ' '), bytes.TrimSpace(line)...)
		} else {
			lines = append(lines, slices.Clip(line)) // an append must not write into b
		}
	}
	h.Line = string(lines[0])
	for _, line := range lines[1:] {
		name, value, found := strings.Cut(string(line), ":")
		if !found {
			return Handshake{}, 0, ErrMalformed
		}
		h.Add(strings.TrimSpace(name), strings.TrimSpace(value))
	}
	return h, size, nil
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
		dst = appendLine(dst, nameBreaks.Replace(f.Name)+": "+f.Value)
	}
	return appendLine(dst, "")
}

var (
	lineBreaks = strings.NewReplacer("\r", " ", "\n", " ")
	nameBreaks = strings.NewReplacer(":", "-", " ", "-", "\t", "-", "\r", "-", "\n", "-")
)

func appendLine(dst []byte, line string) []byte {
	return append(append(dst, lineBreaks.Replace(line)...), "\r\n"...)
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
	var values []string
	for _, f := range h.Fields {
		if strings.EqualFold(f.Name, name) {
			values = append(values, f.Value)
		}
	}
	return strings.Join(values, ","), values != nil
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
