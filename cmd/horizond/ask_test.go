package main

import (
	"bytes"
	"compress/zlib"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

const rawAccept = rawOK + "\r\nVendor-Message: 0.1\r\n\r\n"

// scriptedNode runs script on each connection, once its request has been read.
func scriptedNode(t *testing.T, script func(*rawPeer)) (addr string) {
	t.Helper()
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = ln.Close() })
	go func() {
		for conn, err := ln.Accept(); err == nil; conn, err = ln.Accept() {
			p := newRawPeer(conn)
			p.step()
			script(p)
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}
	}()
	return ln.Addr().String()
}

// answering replies only to the given payload, after a reply with another GUID.
func answering(request, reply string) func(*rawPeer) {
	return func(p *rawPeer) {
		_, _ = io.WriteString(p, rawAccept)
		p.step()
		if m := p.await(0x31, request); m != nil {
			payload := testutil.Hex(reply)
			header := []byte{0x31, 1, 0, byte(len(payload)), 0, 0, 0}
			decoy := append(bytes.Clone(payload[:8]), make([]byte, len(payload)-8)...)
			_, _ = p.Write(bytes.Join([][]byte{testutil.Hex(rawGUID), header, decoy, m[:16], header, payload}, nil))
		}
	}
}

func expectOutput(t *testing.T, want string, args ...string) {
	t.Helper()
	if got, _ := expect(t, 0, append(args, "--timeout", "60s")...); got != want {
		t.Errorf("horizond %v printed\n%s\nwant\n%s", args, got, want)
	}
}

func TestAskHorizon(t *testing.T) {
	t.Parallel()
	node := scriptedNode(t, answering("42454152 0500 0100 02", "42454152 0600 0100 02  01000000 00000000 00000000  39300000 02000000 01000000"))
	expectOutput(t, `{"rows":[{"sharing":1,"bearshare":0,"authenticated":0},{"sharing":12345,"bearshare":2,"authenticated":1}]}`+"\n",
		"ask", "horizon", node, "--ttl", "2", "--json")
	expectOutput(t, `  hop  sharing  bearshare  authenticated
    0        1          0              0
    1   12,345          2              1
Hop 0 is the node itself. These are peers that it saw directly.
`, "ask", "horizon", node, "--ttl", "2")
}

func TestAskPeers(t *testing.T) {
	node := scriptedNode(t, answering("42454152 0900 0100 05 02 03000000 0c000000", "42454152 0800 0100 01  c6336401 ca18 03 8d000000"))
	t.Setenv("HORIZOND_MAX", "5")
	t.Setenv("HORIZOND_MIN_HOPS", "2")
	expectOutput(t, `{"peers":[{"addr":"198.51.100.1:6346","hops":3,"flags":141}]}`+"\n",
		"ask", "peers", node, "--any", "free-peer,free-leaf", "--all", "12", "--json")
	expectOutput(t, `            address  hops  flags
  198.51.100.1:6346     3  free-peer,bearshare,ultra,0x80
`, "ask", "peers", node, "--any", "0x3", "--all", "Ultra, bearshare")
}

func TestAskARealServer(t *testing.T) {
	t.Parallel()
	w := startWatched(t)
	expectOutput(t, `{"peers":[]}`+"\n", "ask", "peers", w.addr, "--json")
	w.link("test", 0, 3)
	w.awaitNodes(4)
	if rows := result[struct{ Rows []map[string]int }](t, "ask", "horizon", w.addr).Rows; len(rows) != 7 || rows[2]["sharing"] != 3 {
		t.Errorf("rows: %v", rows)
	}
	expectOutput(t, `{"tcp":true,"udp":true}`+"\n", "ask", "reachable", w.addr, "--json")

	_, port, _ := net.SplitHostPort(w.addr)
	_, stderr := expect(t, 1, "ask", "reachable", w.addr, "--port", port)
	expectText(t, stderr, "choose a free --port")
}

func TestAskReachableWhenNobodyCallsBack(t *testing.T) {
	t.Parallel()
	node := scriptedNode(t, func(p *rawPeer) {
		_, _ = p.Write(append([]byte(rawAccept), testutil.Hex(rawGUID, "31 01 00 12000000  00000000 0000 0000 0100  42454152 0700 0100")...))
	})
	stdout, _ := expect(t, 0, "ask", "reachable", node, "--timeout", "2s")
	expectText(t, stdout, "not reached", "untested")
}

func TestAskWithASecret(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	w := startWatched(t, "--auth-secret-file", writeInto(t, dir, "server", "sesame"))
	expectOutput(t, `{"peers":[]}`+"\n", "ask", "peers", w.addr, "--json", "--auth-secret-file", writeInto(t, dir, "notepad", "\ufeffsesame\r\n"))
	_, stderr := expect(t, 1, "ask", "peers", w.addr, "--auth-secret-file", writeInto(t, dir, "wrong", "barley"))
	expectText(t, stderr, "did not prove")
	_, stderr = expect(t, 1, "ask", "peers", w.addr, "--timeout", "2s")
	expectText(t, stderr, "--auth-secret-file")
}

func TestAskExplainsWrongCalls(t *testing.T) {
	t.Parallel()
	for args, says := range map[string]string{
		"ask":                                   "horizon",
		"ask horizon":                           "host:port",
		"ask horizon 127.0.0.1:x":               "is not HOST:PORT",
		"ask horizon 127.0.0.1:0 --ttl 256":     "--ttl",
		"ask horizon 127.0.0.1:0 --timeout 0s":  "--timeout must be above 0",
		"ask peers 127.0.0.1:0 --any ultrapeer": "free-peer, free-leaf, bearshare, ultra",
	} {
		_, stderr := expect(t, 2, strings.Fields(args)...)
		expectText(t, stderr, says)
	}
}

func TestAskSurvivesBadServers(t *testing.T) {
	t.Parallel()
	// sending writes first, and then again and again the rest, until the client has gone.
	sending := func(first string, again []byte, pause time.Duration) func(*rawPeer) {
		return func(p *rawPeer) {
			for _, err := io.WriteString(p, first); err == nil && len(again) > 0; _, err = p.Write(again) {
				time.Sleep(pause)
			}
		}
	}
	message := func(hex string) string { return rawAccept + string(testutil.Hex(rawGUID, hex)) }
	var bomb bytes.Buffer
	z := zlib.NewWriter(&bomb)
	_, _ = z.Write(make([]byte, 1<<20)) // pings, of 23 zeros each
	_ = z.Flush()

	for name, c := range map[string]struct {
		script func(*rawPeer)
		says   string
	}{
		"silent":          {sending("", nil, 0), "no answer within"},
		"dripping":        {sending(rawOK+"\r\nX: ", []byte("x"), 50*time.Millisecond), "no answer within"},
		"endless headers": {sending(rawOK+"\r\n", bytes.Repeat([]byte("X: y\r\n"), 100), 0), "over the size limit"},
		"flooding":        {sending(rawAccept, make([]byte, 23*1000), time.Millisecond), "no answer within"},
		"deflate bomb":    {sending(rawOK+"\r\nContent-Encoding: deflate"+rawAccept[len(rawOK):]+bomb.String(), bomb.Bytes()[2:], 50*time.Millisecond), "no answer within"},
		"HTTP":            {sending("HTTP/1.1 400 Bad Request\r\n\r\n", nil, 0), "not a Gnutella handshake"},
		"full":            {sending("GNUTELLA/0.6 503 Full\x1b[2J\r\n\r\n", nil, 0), "503 Full\ufffd[2J"},
		"no vendor":       {sending(rawOK+"\r\n\r\n", nil, 0), "does not support vendor messages"},
		"not listed":      {sending(message("31 01 00 0a000000  00000000 0000 0000 0000"), nil, 0), "does not support BEAR/5v1"},
		"4 GiB":           {sending(message("31 01 00 ffffffff"), nil, 0), "over the size limit"},
		"bye":             {sending(message("02 01 00 0b000000 f701 6e6f 0d0a 583a2079 00"), nil, 0), "bye: 503 no\n"},
		"short answer":    {answering("42454152 0500 0100 07", "42454152 0600 0100 07 01000000"), "too short"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			timeout := "60s"
			if c.says == "no answer within" {
				timeout = "500ms"
			}
			stdout, stderr := expect(t, 1, "ask", "horizon", scriptedNode(t, c.script), "--json", "--timeout", timeout)
			if expectText(t, stderr, c.says); stdout != "" {
				t.Errorf("stdout: %s", stdout)
			}
		})
	}
}
