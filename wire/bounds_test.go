package wire

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"
)

func onlyFrame(t *testing.T, b []byte) Frame {
	t.Helper()
	f, err := NextFrame(b)
	if err != nil || len(f) != len(b) {
		t.Fatalf("a frame of %d in %d bytes: %v", len(f), len(b), err)
	}
	return f
}

func TestUltraPongsOfAnyLengthLoseNoItem(t *testing.T) {
	for count, messages := range map[int]int{0: 1, 255: 1, 256: 2, 510: 2, 511: 3, 10_000: 40} {
		var items, got []byte
		for n := range count {
			items = AppendUltraItem(items, UltraItem{Addr: netip.AddrPortFrom(netip.IPv4Unspecified(), uint16(n))})
		}
		for out := AppendUltraPong(nil, GUID{}, append(items, "stray"...)); len(out) > 0; messages-- {
			f, err := NextFrame(out)
			if err != nil {
				t.Fatal(err)
			}
			_, body, _ := ParseVendor(f)
			if len(body) != 1+int(body[0])*UltraItemSize {
				t.Fatalf("%d items: a body of %d bytes counts %d", count, len(body), body[0])
			}
			got, out = append(got, body[1:]...), out[len(f):]
		}
		if messages != 0 || !bytes.Equal(got, items) {
			t.Errorf("%d items: %d came, and %d messages too few", count, len(got)/UltraItemSize, messages)
		}
	}
	if item := AppendUltraItem(nil, UltraItem{Addr: netip.MustParseAddrPort("[::1]:1")}); len(item) > 0 {
		t.Errorf("an IPv6 item is % x", item)
	}
}

func TestBuildersKeepToTheirBounds(t *testing.T) {
	_, body, _ := ParseVendor(onlyFrame(t, AppendSupported(nil, GUID{}, make([]VendorType, 1<<16))))
	if list, err := ParseSupported(body); err != nil || list.Len() != 8190 {
		t.Errorf("%d types: %v", list.Len(), err)
	}
	for text, want := range map[string]int{strings.Repeat("x", 1<<17): MaxPayload, "a\x00b": 4} {
		if got := onlyFrame(t, AppendBye(nil, GUID{}, 200, text)).Payload(); len(got) != want || got[want-1] != 0 {
			t.Errorf("a Bye of %d bytes, want %d", len(got), want)
		}
	}
	rows, _ := ParseHorizonPong(append([]byte{255}, make([]byte, 256*horizonRowSize)...))
	if _, body, _ = ParseVendor(onlyFrame(t, AppendHorizonPong(nil, GUID{}, rows, 255))); len(body) != 1+255*horizonRowSize {
		t.Errorf("a Horizon Pong of %d bytes", len(body))
	}
	step, _, err := ParseHandshake(AppendHandshake(nil, Handshake{ConnectLine, []HeaderField{{"A", "1"}, {" B", "2"}, {"A:C", "3"}}}))
	if err != nil || len(step.Fields) != 3 || step.Get("A") != "1" {
		t.Errorf("%+v, %v", step, err)
	}
}
