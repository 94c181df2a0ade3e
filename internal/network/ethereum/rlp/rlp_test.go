package rlp

import (
	"bytes"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
)

func TestEncodings(t *testing.T) {
	for want, got := range map[string][]byte{
		"83646f67":                        String("dog"),
		"c88363617483646f67":              List(String("cat"), String("dog")),
		"80":                              Uint(0),
		"00":                              Bytes([]byte{0}),
		"0f":                              Uint(15),
		"8180":                            Uint(128),
		"820400":                          Uint(1024),
		"c7c0c1c0c3c0c1c0":                List(List(), List(List()), List(List(), List(List()))),
		"b7" + strings.Repeat("61", 55):   String(strings.Repeat("a", 55)),
		"b838" + strings.Repeat("61", 56): String(strings.Repeat("a", 56)),
	} {
		if item, err := Cut(got); !bytes.Equal(got, testutil.Hex(want)) || err != nil || !bytes.Equal(item.Encoded, got) {
			t.Errorf("got %x, read as %x, %v; want %s", got, item.Encoded, err, want)
		}
	}
}

func TestBadItemsAreRefused(t *testing.T) {
	for _, bad := range []string{"", "81", "8100", "b8", "b80161", "b90038" + strings.Repeat("61", 56), "bfffffffffffffffff", "c201"} {
		if item, err := Cut(testutil.Hex(bad)); err == nil {
			t.Errorf("%s is read as %+v", bad, item)
		}
	}
}

func TestAnErrorInAListReachesTheOuterReader(t *testing.T) {
	outer := NewReader(testutil.Hex("c483010000 05"))
	if port := outer.List().Uint16(); port != 0 || outer.Uint() != 0 || outer.Err() == nil {
		t.Errorf("a port of three bytes gives %d, %v", port, outer.Err())
	}
}

// An item has one encoding, or a signature would not cover what was read.
func FuzzCut(f *testing.F) {
	f.Add(testutil.Hex("c88363617483646f67"))
	f.Add(String(strings.Repeat("a", 300)))
	f.Fuzz(func(t *testing.T, data []byte) {
		item, err := Cut(data)
		again := Bytes(item.Content)
		if item.IsList {
			again = List(item.Content)
		}
		if err == nil && !bytes.Equal(again, item.Encoded) {
			t.Errorf("%x is written back as %x", item.Encoded, again)
		}
	})
}
