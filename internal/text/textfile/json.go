package textfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
)

// jsonStart leaves out an IPv6 address in brackets, such as [2001:db8::1].
var jsonStart = regexp.MustCompile(`^(\{\s*("|\}|$)|\[\s*("|\{|\[|\]|$))`)

// preamble matches the comments above JSON, and the start of a Markdown fence.
var preamble = regexp.MustCompile(`^(\s|(#|//|` + fence + `)[^\r\n]*|/\*(?s:.*?)\*/)*`)

const fence = "```"

// IsJSON reports whether head starts as a JSON object or array does.
func IsJSON(head []byte) bool { return jsonStart.Match(head[len(preamble.Find(head)):]) }

// JSON reads JSON values a token at a time, within the limits of a [Stream].
type JSON struct {
	stream  *Stream
	decoder *json.Decoder
	depth   int
}

// JSONValue is a value, or the start of one that has members.
type JSONValue struct {
	// Kind is '{', '[', '"', '0' for a number, or 0 for true, false and null.
	Kind byte
	// Text is the string, or the number as it was written.
	Text string
}

// EachJSON passes each value at the top of the text to fn, in place of Each.
// fn must call Members or Skip on it. Any error gets the number of its line.
func (r *Reader) EachJSON(fn func(*JSON, JSONValue) error) error {
	skipped := int64(len(preamble.Find(r.Head())))
	j := JSON{stream: r.Stream()}
	_, _ = io.CopyN(io.Discard, j.stream, skipped) // Head has shown that they are there
	j.decoder = json.NewDecoder(j.stream)
	j.decoder.UseNumber()
	for {
		value, err := j.next()
		if errors.Is(err, io.EOF) || err != nil && bytes.HasPrefix(bytes.TrimSpace(j.ahead()), []byte(fence)) {
			return nil
		}
		if err == nil {
			err = fn(&j, value)
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("the JSON is cut short")
		}
		if errors.As(err, new(*json.SyntaxError)) {
			err = fmt.Errorf("not valid JSON: %w", err)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", j.Line(), err)
		}
	}
}

// Line returns the number of the line that is being read. It is slow.
func (j *JSON) Line() int { return j.stream.Line() - bytes.Count(j.ahead(), []byte{'\n'}) }

// ahead returns what the decoder has read and not yet used.
func (j *JSON) ahead() []byte {
	text, _ := io.ReadAll(j.decoder.Buffered())
	return text
}

func (j *JSON) next() (JSONValue, error) {
	j.stream.EndToken()
	token, err := j.decoder.Token()
	switch token := token.(type) {
	case json.Delim:
		return JSONValue{Kind: byte(token)}, nil
	case string:
		return JSONValue{'"', token}, nil
	case json.Number:
		return JSONValue{'0', string(token)}, nil
	}
	return JSONValue{}, err
}

// Members passes each member of an object or array to fn, which must call
// Members or Skip on it. The key is empty in an array. Other values have none.
func (j *JSON) Members(of JSONValue, fn func(key string, value JSONValue) error) error {
	if of.Kind != '{' && of.Kind != '[' {
		return nil
	}
	if j.depth == MaxDepth {
		return ErrTooDeep
	}
	j.depth++
	defer func() { j.depth-- }()
	for {
		value, err := j.next()
		if err != nil || value.Kind == '}' || value.Kind == ']' {
			return err
		}
		key := ""
		if of.Kind == '{' {
			key = value.Text
			value, err = j.next()
		}
		if err != nil {
			return err
		}
		if err := fn(key, value); err != nil {
			return err
		}
	}
}

// Skip reads past the members of value.
func (j *JSON) Skip(value JSONValue) error {
	return j.Members(value, func(_ string, member JSONValue) error { return j.Skip(member) })
}
