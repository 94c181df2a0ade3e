package wire_test

import (
	"errors"
	"testing"

	"github.com/horizond/horizond/wire"
)

const request = "GNUTELLA CONNECT/0.6\r\nuser-agent:  LimeWire/4 \r\nX-Features: sflag/0.1,\r\n\tHSEP/0.2\r\nPeers:\nX-FEATURES: tls/1.0\r\n\r\n"

func TestParseHandshake(t *testing.T) {
	h, size, err := wire.ParseHandshake([]byte(request + "\x00\x01 a message"))
	if err != nil || size != len(request) || !h.IsConnect() {
		t.Fatalf("parsed %+v, %d, %v", h, size, err)
	}
	_, hasPeers := h.Lookup("peers")
	_, hasLeaves := h.Lookup("leaves")
	if h.Get("User-Agent") != "LimeWire/4" || h.Get("X-Features") != "sflag/0.1, HSEP/0.2,tls/1.0" ||
		!h.HasToken("x-features", "hsep/0.2") || h.HasToken("X-Features", "HSEP") || !hasPeers || hasLeaves {
		t.Errorf("fields are %q", h.Fields)
	}
	for n := range len(request) {
		if _, _, err := wire.ParseHandshake([]byte(request[:n])); !errors.Is(err, wire.ErrShort) {
			t.Errorf("%d bytes: %v", n, err)
		}
	}
	for _, bad := range []string{"GE", "\x16", "GNUTELLA OK\n\n", "GNUTELLA CONNECT/0.6\r\nno colon\r\n\r\n"} {
		if _, _, err := wire.ParseHandshake([]byte(bad)); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

func TestFirstLines(t *testing.T) {
	for line, want := range map[string]int{"GNUTELLA/0.6 200 OK": 200, "GNUTELLA/0.6 503": 503, "GNUTELLA/0.6 OK": 0, "GNUTELLA CONNECT/0.4": 0} {
		h := wire.Handshake{Line: line}
		if code, _ := h.Status(); code != want || h.IsConnect() {
			t.Errorf("%q has status %d, want %d", line, code, want)
		}
	}
}

func TestAValueCannotAddAHeader(t *testing.T) {
	h := wire.Handshake{Line: wire.StatusLine(503, "Full")}
	h.Add("User-Agent", "a\r\nX-Try: b")
	if got := string(wire.AppendHandshake(nil, h)); got != "GNUTELLA/0.6 503 Full\r\nUser-Agent: a  X-Try: b\r\n\r\n" {
		t.Errorf("built %q", got)
	}
}
