package udpcrawl

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

const everyField = "01 01 73 10000000 01  c0000201 ca18 0500 656e 03000000  c0000202 cb18 0600 6465 04000000"

func TestPong(t *testing.T) {
	body := testutil.Hex(everyField)
	pong, err := ParsePong(body)
	if got, want := fmt.Sprint(pong, err), "{115 16 1 [{192.0.2.1:6346 5 [101 110] 3}] [{192.0.2.2:6347 6 [100 101] 4}] []} <nil>"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	for size := range body {
		if _, err := ParsePong(body[:size]); !errors.Is(err, wire.ErrShort) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

// The packed bytes were made with Python's zlib and gzip.
func TestAgents(t *testing.T) {
	want := []string{"a;b", "", `c\d`}
	for name, packed := range map[string][]byte{
		"gtk-gnutella": testutil.Hex("789c4b8cb14eb2b64e8e8949010011db0350"),
		"WireShare":    testutil.Hex("1f001f8b0800000000000203e364488cb14eb2b64e8e490100a99798510b000000"),
		"our zlib":     PackAgentsZlib(want),
		"our gzip":     PackAgentsGzip(want),
	} {
		if got, err := ParseAgents(packed); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
		if _, err := ParseAgents(packed[:len(packed)-1]); err == nil {
			t.Errorf("%s: no error when cut short", name)
		}
	}
	if _, err := ParseAgents(PackAgentsZlib([]string{strings.Repeat("a", wire.MaxPayload+1)})); !errors.Is(err, wire.ErrTooLarge) {
		t.Errorf("a long list: %v", err)
	}
}

// FuzzPong holds that what is read is written back the same.
func FuzzPong(f *testing.F) {
	f.Add(testutil.Hex(everyField))
	f.Add(append(testutil.Hex("00 00 08"), PackAgentsGzip([]string{"a"})...))
	f.Add(append(testutil.Hex("00 00 08"), PackAgentsZlib([]string{"a"})...))
	f.Fuzz(func(t *testing.T, body []byte) {
		pong, err := ParsePong(body)
		if err != nil {
			return
		}
		_, _ = ParseAgents(pong.PackedAgents)
		const headers = wire.HeaderSize + 8
		if written := AppendPong(nil, wire.GUID{}, pong)[headers:]; !bytes.HasPrefix(body, written) {
			t.Errorf("%x became %x", body, written)
		}
	})
}
