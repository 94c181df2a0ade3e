package topology

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/horizond/horizond/internal/text/textfile"
)

// The kinds of token, beside punctuation, which is its own kind.
const (
	tokenEnd    = 0
	tokenWord   = 'w'
	tokenString = '"'
	tokenEdge   = '-' // DOT's -- and ->
)

// lexer splits GML and DOT into tokens. After a fault, every token is the end.
type lexer struct {
	in    *textfile.Stream
	isDOT bool
	kind  byte
	text  []byte // of a word or string, until the next token
	err   error
}

func (l *lexer) fail(err error) {
	if l.err == nil && err != nil {
		l.err = fmt.Errorf("line %d: %w", l.in.Line(), err)
	}
	if l.err != nil {
		l.kind = tokenEnd
	}
}

// unexpected fails at the current token.
func (l *lexer) unexpected(want string) {
	switch l.kind {
	case tokenEnd:
		l.fail(errCutShort)
	case tokenWord, tokenString:
		l.fail(fmt.Errorf("found %.40q where %s belongs", l.text, want))
	default:
		l.fail(fmt.Errorf("found %q where %s belongs", l.kind, want))
	}
}

// accept moves past a token of this kind.
func (l *lexer) accept(kind byte) bool {
	if l.kind != kind {
		return false
	}
	l.next()
	return true
}

func (l *lexer) isText() bool { return l.kind == tokenWord || l.kind == tokenString }

func (l *lexer) isWord(word string) bool {
	return l.kind == tokenWord && bytes.EqualFold(l.text, []byte(word))
}

// read returns false at the end of the text, or at a fault.
func (l *lexer) read() (byte, bool) {
	c, err := l.in.ReadByte()
	if err != nil && !errors.Is(err, io.EOF) {
		l.fail(err)
	}
	return c, err == nil
}

func (l *lexer) next() {
	l.in.EndToken()
	l.kind, l.text = tokenEnd, l.text[:0]
	for l.kind == tokenEnd && l.err == nil {
		c, ok := l.read()
		if !ok {
			return
		}
		l.start(c)
	}
	l.fail(nil)
}

// start reads the token, space or comment that begins with c.
func (l *lexer) start(c byte) {
	switch following := l.in.Peek(); {
	case c == 0:
		l.fail(errors.New("binary data where text is expected"))
	case c <= ' ':
	case c == '#', c == '/' && following == '/':
		for ok := true; ok && c != '\n' && c != '\r'; {
			c, ok = l.read()
		}
		l.in.EndToken()
	case c == '/' && following == '*':
		l.read()
		l.readUntil(func(c byte) bool { return c == '*' && l.in.Peek() == '/' })
		l.read()
		l.text = l.text[:0]
	case c == '"':
		l.readString()
	case l.isDOT && c == '<':
		l.readHTML()
	case l.isDOT && c == '-' && (following == '-' || following == '>'):
		l.read()
		l.kind = tokenEdge
	case c == '-' || l.isWordByte(c):
		l.kind, l.text = tokenWord, append(l.text, c)
		for l.err == nil && l.isWordByte(l.in.Peek()) {
			c, _ = l.read()
			l.text = append(l.text, c)
		}
	default:
		l.kind = c
	}
}

func (l *lexer) isWordByte(c byte) bool {
	if !l.isDOT {
		return c > ' ' && c != '[' && c != ']' && c != '"'
	}
	return c >= 0x80 || c == '_' || c == '.' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

// readUntil adds bytes to the text, up to one that ends it.
func (l *lexer) readUntil(ends func(byte) bool) {
	for {
		c, ok := l.read()
		if !ok {
			l.fail(errCutShort)
		}
		if !ok || ends(c) {
			return
		}
		l.text = append(l.text, c)
	}
}

func (l *lexer) readString() {
	for l.err == nil {
		var last byte
		l.readUntil(func(c byte) bool {
			last = c
			return c == '"' || c == '\\' && l.isDOT
		})
		if last == '"' {
			l.kind = tokenString
			return
		}
		switch c, _ := l.read(); c {
		case '"':
			l.text = append(l.text, c)
		case '\r', '\n': // the string goes on in the next line
			if c == '\r' && l.in.Peek() == '\n' {
				l.read()
			}
		default:
			l.text = append(l.text, '\\', c)
		}
	}
}

func (l *lexer) readHTML() {
	depth := 1
	l.readUntil(func(c byte) bool {
		switch c {
		case '<':
			depth++
		case '>':
			depth--
		}
		return depth == 0
	})
	l.kind = tokenString
}
