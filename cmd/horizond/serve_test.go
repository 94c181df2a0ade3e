package main

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"net/textproto"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/testutil"
)

const (
	rawConnect = "GNUTELLA CONNECT/0.6\r\nVendor-Message: 0.1\r\n\r\n"
	rawOK      = "GNUTELLA/0.6 200 OK"
	rawGUID    = "00112233445566778899aabbccddeeff"
)

// rawPeer speaks Gnutella with bytes written by hand.
type rawPeer struct {
	net.Conn
	in *bufio.Reader
}

func newRawPeer(conn net.Conn) *rawPeer {
	_ = conn.SetDeadline(time.Now().Add(testutil.Patience))
	return &rawPeer{conn, bufio.NewReader(conn)}
}

func dialRaw(t *testing.T, addr string) *rawPeer {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return newRawPeer(conn)
}

// step reads one step of a handshake. The line is empty if there is none.
func (p *rawPeer) step() (line string, headers textproto.MIMEHeader) {
	r := textproto.NewReader(p.in)
	line, _ = r.ReadLine()
	headers, _ = r.ReadMIMEHeader()
	return line, headers
}

// knock shakes hands as far as the server lets it, and returns its reply.
func (p *rawPeer) knock() (line string, headers textproto.MIMEHeader) {
	_, _ = io.WriteString(p, rawConnect)
	if line, headers = p.step(); line == rawOK {
		_, _ = io.WriteString(p, rawOK+"\r\n\r\n")
	}
	return line, headers
}

// await returns the next message whose type and payload start with the given
// hex, or nil if the link ends first.
func (p *rawPeer) await(kind byte, start string) []byte {
	for {
		m := make([]byte, 23)
		if _, err := io.ReadFull(p.in, m); err != nil {
			return nil
		}
		m = append(m, make([]byte, binary.LittleEndian.Uint32(m[19:]))...)
		if _, err := io.ReadFull(p.in, m[23:]); err != nil {
			return nil
		}
		if m[16] == kind && strings.HasPrefix(string(m[23:]), string(testutil.Hex(start))) {
			return m
		}
	}
}

func (p *rawPeer) isAnswered() bool {
	_, _ = p.Write(testutil.Hex(rawGUID, "31 01 00 09000000  42454152 0500 0100 01"))
	return p.await(0x31, "42454152 0600 0100") != nil
}

func (w watched) rawLink() *rawPeer {
	w.t.Helper()
	p := dialRaw(w.t, w.addr)
	if line, _ := p.knock(); line != rawOK || !p.isAnswered() {
		w.t.Fatalf("no working link: %q", line)
	}
	return p
}

func (w watched) awaitDrop(reason string) {
	w.t.Helper()
	counted := regexp.MustCompile(`horizond_drops_total\{reason="` + reason + `"\} [1-9]`)
	testutil.Eventually(w.t, reason+" in the metrics", func() bool { return counted.MatchString(w.get("/metrics")) })
}

func TestEveryCommandsHelpHasAnExample(t *testing.T) {
	t.Parallel()
	usage, _ := expect(t, 0, "--help")
	_, list, _ := strings.Cut(usage, "Commands:")
	var names []string
	for _, m := range regexp.MustCompile(`(?m)^  (\w+(?: \w+)?)(?:  |$)`).FindAllStringSubmatch(list, -1) {
		names = append(names, m[1])
	}
	for _, name := range []string{"serve", "ask horizon", "ask peers", "ask reachable", "demo", "sim", "crawl", "load", "decode", "chat"} {
		if !slices.Contains(names, name) {
			t.Errorf("%s is not among %q", name, names)
		}
	}
	for _, name := range append(names, "", "ask") {
		help, _ := expect(t, 0, append(strings.Fields(name), "--help")...)
		if !regexp.MustCompile(`(?s)Examples?:.*horizond ` + name).MatchString(help) {
			t.Errorf("horizond %s --help has no example:\n%s", name, help)
		}
	}
	version, _ := expect(t, 0, "--version")
	expectText(t, version, "horizond ")
}

func TestServeExplainsWrongCalls(t *testing.T) {
	t.Parallel()
	empty := writeInto(t, t.TempDir(), "secret", "\n")
	for _, c := range []struct {
		code       int
		args, says string
	}{
		{2, "--ttl 16", "ttl must be from 1 to 15"},
		{2, "--ping-every soon", "--ping-every"},
		{2, "--hops-flow 256", "--hops-flow"},
		{2, "--listen 127.0.0.1:99999", "--listen"},
		{2, "--peer 127.0.0.1:x", "--peer"},
		{2, "--trust everyone", "--trust"},
		{2, "--no-such-flag", "--no-such-flag"},
		{1, "--auth-secret-file " + empty, "is empty"},
		{1, "--auth-secret-file " + empty + ".missing", "--auth-secret-file"},
	} {
		_, stderr := expect(t, c.code, watchedArgs(strings.Fields(c.args)...)...)
		expectText(t, stderr, c.says)
	}
}

func TestServeRefusesAPortInUse(t *testing.T) {
	t.Parallel()
	udp, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer udp.Close()
	for _, addr := range []string{startWatched(t).addr, udp.LocalAddr().String()} {
		_, stderr := expect(t, 1, watchedArgs("--listen", addr)...)
		expectText(t, stderr, addr, "--listen")
	}
}

func TestServeTakesFlagsFromTheEnvironment(t *testing.T) {
	t.Setenv("HORIZOND_LEAF", "true")
	t.Setenv("HORIZOND_HOPS_FLOW", "5")
	t.Setenv("HORIZOND_TRUST", "none")
	t.Setenv("HORIZOND_TTL", "9")
	w := startWatched(t, "--ttl", "3") // a flag wins
	p := dialRaw(t, w.addr)
	if _, headers := p.knock(); headers.Get("X-Ultrapeer") != "False" || p.await(0x31, "42454152 0400 0100 05") == nil {
		t.Errorf("no leaf with a Hops Flow of 5: %v", headers)
	}
	if hops := len(w.awaitNodes(1).Hops); hops != 3 {
		t.Errorf("%d hops, want 3", hops)
	}
	for range 8 {
		dialRaw(t, w.addr).knock()
	}
	w.awaitDrop("links_per_address")
}

func TestServeKeepsALinkToAPeerThatRestarts(t *testing.T) {
	t.Parallel()
	peer := startWatched(t)
	w := startWatched(t, "--peer", peer.addr)
	awaitReply(w, "horizon", func(h web.Horizon) bool {
		return h.Links == 1 && h.Firewall == engine.Firewall{TCP: engine.Open, UDP: engine.Open}
	})
	_ = peer.Process.Kill()
	w.awaitNodes(0)
	startWatched(t, "--listen", peer.addr).awaitNodes(1)
}

func TestEveryReasonIsDocumented(t *testing.T) {
	t.Parallel()
	page := string(orPanic(os.ReadFile("../../docs/limits.md")))
	reasons := regexp.MustCompile(`horizond_drops_total\{reason="(\w+)"\}`).FindAllStringSubmatch(startWatched(t).get("/metrics"), -1)
	if len(reasons) == 0 {
		t.Fatal("the metrics name no reason")
	}
	for _, m := range reasons {
		if !strings.Contains(page, "`"+m[1]+"`") {
			t.Errorf("docs/limits.md lacks the reason %s", m[1])
		}
	}
}
