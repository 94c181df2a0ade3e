package dht

import (
	"bytes"
	"fmt"
	"iter"
	"strconv"
)

// maxDepth bounds nesting. Only the file tree of a torrent goes deeper than 3.
const maxDepth = 100

// value is one whole bencoded value that cut has checked, and aliases its input.
// A method for one kind returns nothing for another, and for a nil value.
type value []byte

// syntaxError is a fault in bencode.
type syntaxError struct {
	left   int // bytes from the fault to the end of the input
	reason string
}

func (e *syntaxError) Error() string { return "bad bencode: " + e.reason }

// cut splits b after its first value. Keys need not be sorted, as not all clients sort them.
func cut(b []byte) (v value, rest []byte, err *syntaxError) {
	rest, err = skip(b, maxDepth)
	if err != nil {
		return nil, nil, err
	}
	return b[:len(b)-len(rest)], rest, nil
}

func skip(b []byte, depth int) (rest []byte, err *syntaxError) {
	switch {
	case len(b) == 0:
		return nil, &syntaxError{0, "it ends within a value"}
	case b[0] == 'i':
		digits, rest, closed := bytes.Cut(b[1:], []byte("e"))
		digits = bytes.TrimPrefix(digits, []byte("-"))
		if !closed || len(digits) == 0 || len(bytes.TrimLeft(digits, "0123456789")) > 0 {
			return nil, &syntaxError{len(b), "an integer is not digits and then e"}
		}
		return rest, nil
	case b[0] != 'l' && b[0] != 'd':
		_, rest, err = cutString(b)
		return rest, err
	case depth == 0:
		return nil, &syntaxError{len(b), fmt.Sprintf("it is nested over %d deep", maxDepth)}
	}
	for rest = b[1:]; err == nil; {
		if len(rest) > 0 && rest[0] == 'e' {
			return rest[1:], nil
		}
		if b[0] == 'd' && len(rest) > 0 {
			_, rest, err = cutString(rest)
		}
		if err == nil {
			rest, err = skip(rest, depth-1)
		}
	}
	return nil, err
}

func cutString(b []byte) (text, rest []byte, err *syntaxError) {
	var size int64
	i := 0
	for ; i < len(b) && b[i] >= '0' && b[i] <= '9' && size <= int64(len(b)); i++ {
		size = 10*size + int64(b[i]-'0')
	}
	switch {
	case i > 0 && size >= int64(len(b)-i):
		return nil, nil, &syntaxError{len(b), "a string runs past the end"}
	case i == 0 || b[i] != ':':
		return nil, nil, &syntaxError{len(b), "a string should start here, with its length and a colon"}
	}
	return b[i+1:][:size], b[i+1:][size:], nil
}

func (v value) is(kind byte) bool { return len(v) > 0 && v[0] == kind }

func (v value) text() []byte {
	if len(v) == 0 || v[0] > '9' {
		return nil
	}
	text, _, _ := cutString(v)
	return text
}

// integer returns 0 for one that is out of range.
func (v value) integer() int {
	if !v.is('i') {
		return 0
	}
	n, err := strconv.Atoi(string(v[1 : len(v)-1]))
	if err != nil {
		return 0
	}
	return n
}

// items yields the values of a list.
func (v value) items() iter.Seq[value] {
	return func(yield func(value) bool) {
		if !v.is('l') {
			return
		}
		for rest := []byte(v[1:]); rest[0] != 'e'; {
			var item value
			item, rest, _ = cut(rest)
			if !yield(item) {
				return
			}
		}
	}
}

// fields yields the keys and values of a dictionary.
func (v value) fields() iter.Seq2[[]byte, value] {
	return func(yield func([]byte, value) bool) {
		if !v.is('d') {
			return
		}
		for rest := []byte(v[1:]); rest[0] != 'e'; {
			var key []byte
			var field value
			key, rest, _ = cutString(rest)
			field, rest, _ = cut(rest)
			if !yield(key, field) {
				return
			}
		}
	}
}

func (v value) get(name string) value {
	for key, field := range v.fields() {
		if string(key) == name {
			return field
		}
	}
	return nil
}

func appendString(dst, text []byte) []byte {
	return append(append(strconv.AppendInt(dst, int64(len(text)), 10), ':'), text...)
}
