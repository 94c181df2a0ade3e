package main

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/testutil"
)

// captured returns the record of a pcap file for one raw IP packet from the given port.
// A sequence number of 0 makes it UDP.
func captured(port uint16, seq int, data string) string {
	protocol, header := 6, fmt.Sprintf("%04x 18ca %08x 00000000 5010 ffff 0000 0000", port, seq)
	if seq == 0 {
		protocol, header = 17, fmt.Sprintf("%04x 18ca %04x 0000", port, 8+len(data))
	}
	size := 20 + len(testutil.Hex(header)) + len(data)
	return string(testutil.Hex(fmt.Sprintf("60000000 00000000 %08x %08[1]x  4500 %04[1]x 0000 0000 40%02[2]x 0000 7f000001 7f000002", size, protocol), header)) + data
}

func decodedNames(t *testing.T, args ...string) string {
	t.Helper()
	var names []string
	for _, m := range result[[]decode.Message](t, append([]string{"decode"}, args...)...) {
		names = append(names, fmt.Sprintf("%d %s/%s", m.Part, m.Network, m.Name))
	}
	return strings.Join(names, "\n")
}

func TestDecodeReadsEachStreamOfACapture(t *testing.T) {
	const (
		connect = "GNUTELLA CONNECT/0.6\r\nUpgrade: TLS/1.0\r\n\r\n"
		g2      = "GNUTELLA/0.6 200 OK\r\nContent-Type: application/x-gnutella2\r\n\r\n"
		g2Ping  = "\x08PI"
		hello   = "\x16\x03\x01\x00\x04\x01\x00\x00\x00"
	)
	ping := string(testutil.Hex("000102030405060708090a0b0c0d0e0f 00 01 00 00000000"))
	var deflated bytes.Buffer
	w := zlib.NewWriter(&deflated)
	_, _ = w.Write([]byte(g2Ping))
	_ = w.Flush()
	path := scratchFile(t, "a.pcap", strings.Join([]string{
		string(testutil.Hex("a1b2c3d4 0002 0004 00000000 00000000 00040000 00000065")),
		captured(1, 11, ping[10:]), captured(2, 1, connect), captured(1, 1, ping[:10]), captured(2, 1+len(connect), hello),
		captured(3, 1, g2+g2Ping), captured(4, 1, g2+deflated.String()), captured(5, 1, hello),
		captured(6, 1, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"),
		captured(7, 0, "GND\x00\x01\x00\x01\x02\x08P"), captured(8, 0, "d1:ad2:id20:abcdefghij0123456789e1:q4:ping1:t2:aa1:y1:qe"),
		captured(7, 0, "GND\x00\x01\x00\x02\x02I"),
	}, ""))
	got := strings.Split(decodedNames(t, path), "\n")
	want := []string{
		"1 gnutella/Ping", "2 gnutella/Handshake", "2 gnutella/TLS upgrade",
		"3 gnutella/Handshake", "3 gnutella/Gnutella2 stream", "3 g2/PI",
		"4 gnutella/Handshake", "4 gnutella/Deflate stream", "4 gnutella/Gnutella2 stream", "4 g2/PI",
		"5 /TLS stream", "6 /Unknown protocol", "7 g2/Datagram 1 of 2", "7 g2/Datagram 2 of 2", "7 g2/PI", "8 dht/",
	}
	if !slices.EqualFunc(got, want, strings.HasPrefix) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
	stdout, _ := expect(t, 0, "decode", path)
	expectText(t, stdout, "part 2: tcp from 127.0.0.1:2 to 127.0.0.2:6346, 2021-01-14T08:25:36Z")
}

func TestDecodeReadsSignedArrays(t *testing.T) {
	guid := strings.Repeat("-1, ", 16)
	for _, source := range []string{"new byte[] {" + guid + "(byte) 0x80, 1, 0, 0, 0, 0, 0}", "new Int8Array([" + guid + "-128, 1, 0, 0, 0, 0, 0])"} {
		if got := decodedNames(t, source); got != "1 gnutella/Query" {
			t.Errorf("%s: %s", source, got)
		}
	}
}
