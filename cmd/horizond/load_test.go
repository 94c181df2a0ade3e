package main

import (
	"io"
	"net"
	"strings"
	"testing"

	"github.com/horizond/horizond/loadgen"
)

func TestLoadStartsItsOwnServer(t *testing.T) {
	got := result[loadgen.Result](t, "load", "--duration=500ms", "--warmup=0", "--links=4", "--pipeline=8", "--peers=1000", "--timeout=1m")
	if got.Confirmed == 0 || got.Confirmed != got.Sent || got.Errors != 0 || got.Latency.Max < got.Latency.P50 {
		t.Errorf("%+v", got)
	}
}

func TestLoadFailsOnABadServer(t *testing.T) {
	const accepted = "GNUTELLA/0.6 200 OK\r\nVendor-Message: 0.1\r\n\r\n"
	reply := func(n byte, rows string) string {
		return "horizond" + string(n) + "\x00\x00\x00\x00\x00\x00\x00" + "\x31\x01\x00" + string(byte(9+len(rows))) + "\x00\x00\x00BEAR\x06\x00\x01\x00\x07" + rows
	}
	for cause, says := range map[string]string{
		"stalled":   accepted,
		"dropped":   accepted + reply(1, strings.Repeat("\x00", 84)),
		"truncated": accepted + reply(0, strings.Repeat("\x00", 80)),
	} {
		ln, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = ln.Close() })
		go func() {
			if conn, err := ln.Accept(); err == nil {
				defer conn.Close()
				_, _ = io.WriteString(conn, says)
				_, _ = io.Copy(io.Discard, conn)
			}
		}()
		stdout, stderr := expect(t, exitFailure, "load", ln.Addr().String(), "--mix=horizon", "--links=1", "--warmup=0", "--timeout=2s", "--json")
		if !strings.Contains(stdout, `"errors":1`) || !strings.Contains(stdout, `"confirmed":0`) || !strings.Contains(stderr, cause) {
			t.Errorf("%s: printed %s%s", cause, stdout, stderr)
		}
	}
}

func TestLoadRefusesATargetOffLoopback(t *testing.T) {
	// No one can be reached at the unspecified address's port 0, whatever the guard does.
	if _, stderr := expect(t, exitUsage, "load", "0.0.0.0:0"); !strings.Contains(stderr, "--allow-remote") {
		t.Errorf("printed %s", stderr)
	}
}
