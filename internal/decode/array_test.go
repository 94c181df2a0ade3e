package decode

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

func TestArrays(t *testing.T) {
	for _, source := range []string{
		"new byte[] {14, 0, 66, -90, 22}",
		"private static final byte[] PING = {\n  (byte) 0x0e, 0x00, 'B', // a comment, 5\n  (byte)0xA6, 22,\n};",
		"byte[] b = new byte[]{0x0e, 0, (byte) 'B', -0x5a, 026};",
		"[14, 0, 66, -90, 22]",
		"14, 0, 66, 166, 22",
		"[14 0 66 166 22]",
		"unsigned char b[5] = {14, 0, 66, 166, 22};",
		"byteArrayOf(0x0e, 0, 66, 0xa6.toByte(), 22)",
		"const ping: Uint8Array = new Uint8Array([0x0e, 0x00, 0x42, 0xa6, 0x16]);",
		"export const ping: Array<number> = [14, 0, /* B */ 66, 166, 22] as const;",
		"Int8Array.of(14, 0, 66, -90, 22)",
		"Uint8Array(5) [\n   14,   0, 66,\n  166, 22\n]",
		"Uint8Array(5) {0: 14, 1: 0, 2: 66, 3: 166, 4: 22}",
		`{"type":"Buffer","data":[14,0,66,166,22]}`,
		"<Buffer 0e 00 42 a6 16>",
		"const b = Buffer.from('0e0042a616', 'hex');",
		"[0e, 00, 42, a6, 16]",
	} {
		if got := read(source); got != "0e0042a616" {
			t.Errorf("%s: %s", source, got)
		}
	}
	for source, want := range map[string]string{
		"new byte[] {10, 20}":                 "0a14",
		"[00, 10, 20]":                        "001020",
		"[10, 20]":                            "1020",
		"new byte[] {1, 256}":                 `"256" is no byte`,
		"new byte[] {1, -129}":                `"129" is no byte`,
		"new byte[] {1, TTL, 2}":              `"TTL" is no byte`,
		"new byte[] {1, 1 << 2}":              "no part of a plain array",
		"Uint8Array(9) [1, ... 8 more items]": `"more" is no byte`,
	} {
		if got := read(source); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}

// FuzzArray reads any bytes back from Java's signed array and TypeScript's unsigned one.
func FuzzArray(f *testing.F) {
	f.Add([]byte{0x10})
	f.Add([]byte{0x80, 0, 0xff, 10})
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, _, isPacket := transportPayload(data); isPacket || len(data) == 0 {
			return
		}
		var signed, unsigned []string
		for _, b := range data {
			signed, unsigned = append(signed, fmt.Sprint(int8(b))), append(unsigned, fmt.Sprint(b))
		}
		for _, source := range []string{"new byte[]{" + strings.Join(signed, ", ") + "}", "new Uint8Array([" + strings.Join(unsigned, ",\n") + "])"} {
			if got := read(source); got != hex.EncodeToString(data) {
				t.Fatalf("%s is read as %s", source, got)
			}
		}
	})
}
