// Package rlp reads and writes Ethereum's Recursive Length Prefix encoding, in which
// every item is a string of bytes or a list of items.
package rlp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	stringBase = 0x80
	listBase   = 0xc0
	// maxShort is the longest content whose length fits in the item's first byte.
	maxShort = 55
)

var (
	errTruncated    = errors.New("an RLP item is missing or cut short")
	errNonCanonical = errors.New("an RLP item is not in its shortest form")
)

// Bytes encodes a string.
func Bytes(b []byte) []byte {
	if len(b) == 1 && b[0] < stringBase {
		return []byte{b[0]}
	}
	return append(header(stringBase, len(b)), b...)
}

// String encodes text.
func String(s string) []byte { return Bytes([]byte(s)) }

// Uint encodes a number.
func Uint(n uint64) []byte { return Bytes(bigEndian(n)) }

// List encodes a list of items that are already encoded.
func List(items ...[]byte) []byte {
	size := 0
	for _, item := range items {
		size += len(item)
	}
	out := header(listBase, size)
	for _, item := range items {
		out = append(out, item...)
	}
	return out
}

// header returns the start of an item, with capacity for its content.
func header(base byte, size int) []byte {
	out := make([]byte, 0, 9+size)
	if size <= maxShort {
		return append(out, base+byte(size))
	}
	length := bigEndian(uint64(size))
	return append(append(out, base+maxShort+byte(len(length))), length...)
}

func bigEndian(n uint64) []byte {
	return bytes.TrimLeft(binary.BigEndian.AppendUint64(nil, n), "\x00")
}

// Item is one decoded item. Its slices are parts of the input.
type Item struct {
	IsList bool
	// Encoded is the whole item, and Content is the item without its header.
	Encoded, Content []byte
}

// Cut returns the first item of data.
func Cut(data []byte) (Item, error) {
	if len(data) == 0 {
		return Item{}, errTruncated
	}
	if data[0] < stringBase {
		return Item{Encoded: data[:1], Content: data[:1]}, nil
	}
	isList := data[0] >= listBase
	start, size := 1, uint64(data[0]&0x3f)
	if size > maxShort {
		start += int(size - maxShort)
		if start > len(data) {
			return Item{}, errTruncated
		}
		if size = number(data[1:start]); data[1] == 0 || size <= maxShort {
			return Item{}, errNonCanonical
		}
	}
	if size > uint64(len(data)-start) {
		return Item{}, errTruncated
	}
	if !isList && size == 1 && data[1] < stringBase {
		return Item{}, errNonCanonical
	}
	end := start + int(size)
	return Item{IsList: isList, Encoded: data[:end:end], Content: data[start:end:end]}, nil
}

func number(digits []byte) (n uint64) {
	for _, digit := range digits {
		n = n<<8 | uint64(digit)
	}
	return n
}

// Reader reads items in turn. After an error it returns zero values, so a parser reads all
// its fields and then checks [Reader.Err] once. The readers of nested lists share that error.
type Reader struct {
	rest []byte
	err  *error
}

// NewReader returns a reader of the items in data.
func NewReader(data []byte) *Reader { return &Reader{rest: data, err: new(error)} }

// Err returns the first error.
func (r *Reader) Err() error { return *r.err }

// More reports whether another item follows.
func (r *Reader) More() bool { return len(r.rest) > 0 && *r.err == nil }

// Rest returns the bytes that have not been read.
func (r *Reader) Rest() []byte { return r.rest }

func (r *Reader) fail(err error) {
	if *r.err == nil {
		*r.err = err
	}
}

// Item reads an item of either kind.
func (r *Reader) Item() Item {
	item, err := Cut(r.rest)
	if r.fail(err); *r.err != nil {
		return Item{}
	}
	r.rest = r.rest[len(item.Encoded):]
	return item
}

// List reads a list, and returns a reader of its items.
func (r *Reader) List() *Reader {
	item := r.Item()
	if !item.IsList {
		r.fail(errors.New("an RLP string stands where a list belongs"))
	}
	return &Reader{rest: item.Content, err: r.err}
}

// Bytes reads a string.
func (r *Reader) Bytes() []byte {
	item := r.Item()
	if item.IsList {
		r.fail(errors.New("an RLP list stands where a string belongs"))
		return nil
	}
	return item.Content
}

// Fixed reads a string of the given size. It returns that many bytes even after an error.
func (r *Reader) Fixed(size int) []byte {
	b := r.Bytes()
	if len(b) != size {
		r.fail(fmt.Errorf("an RLP string has %d bytes, not %d", len(b), size))
		return make([]byte, size)
	}
	return b
}

// Uint reads a number of up to 64 bits.
func (r *Reader) Uint() uint64 { return r.number(8) }

// Uint16 reads a number of up to 16 bits.
func (r *Reader) Uint16() uint16 { return uint16(r.number(2)) }

// number accepts leading zeros, which some clients write in ports.
func (r *Reader) number(maxBytes int) uint64 {
	digits := r.Bytes()
	if len(digits) > maxBytes {
		r.fail(fmt.Errorf("an RLP number has %d bytes, more than %d", len(digits), maxBytes))
		return 0
	}
	return number(digits)
}
