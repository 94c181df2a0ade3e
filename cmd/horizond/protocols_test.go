package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/testutil"
)

// startProtocolServer returns a server once it is up, and its Gnutella address.
func startProtocolServer(t *testing.T, args ...string) (*process, string) {
	t.Helper()
	p := start(t, append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", "none"}, args...)...)
	return p, p.stderr.await(t, `msg=listening addr=(\S+)`)
}

func joinChat(t *testing.T, addr, nick string) *process {
	t.Helper()
	p := start(t, "chat", addr, "--nick", nick)
	p.stdout.await(t, `\* you are `+nick)
	return p
}

func TestChatAmongThree(t *testing.T) {
	_, addr := startProtocolServer(t, "--chat", "--loops", "3")
	ada, bo, cy := joinChat(t, addr, "ada"), joinChat(t, addr, "bo"), joinChat(t, addr, "cy")
	fmt.Fprintln(ada.stdin, "hello \x1b[2J\n/msg bo a secret\nafter it")
	bo.stdout.await(t, `<ada> hello  \[2J\n\[ada -> bo\] a secret\n<ada> after it\n`)
	fmt.Fprintln(bo.stdin, "caf\xe9\n/quit")
	cy.stdout.await(t, `<ada> hello  \[2J\n<ada> after it\n<bo> café\n\* bo left\n`)
	fmt.Fprintln(ada.stdin, "/kick cy")
	if code := cy.wait(); code != 1 || !strings.Contains(cy.stderr.String(), "kicked out by ada") || strings.Contains(cy.stdout.String(), "secret") {
		t.Errorf("cy ended with %d:\n%s%s", code, &cy.stdout, &cy.stderr)
	}
	_ = joinChat(t, addr, "di").Process.Kill()
	ada.stdout.await(t, `\* cy left\n\* di joined\n\* di left\n`)
	if bo.wait() != 0 || ada.interrupt() != 0 {
		t.Errorf("bo: %s\nada: %s", &bo.stderr, &ada.stderr)
	}
}

func TestChatWithoutARoom(t *testing.T) {
	_, addr := startProtocolServer(t)
	if _, stderr := expect(t, 1, "chat", addr, "--nick", "ada"); !strings.Contains(stderr, "serve --chat") {
		t.Error(stderr)
	}
}

func TestSkycoinServedAndCrawled(t *testing.T) {
	seed := start(t, "sim", "--network", "skycoin", "--nodes", "20", "--modern", "0.5").stdout.await(t, `^ready (\S+)\n`)
	server, _ := startProtocolServer(t, "--skycoin-listen", "127.0.0.1:0", "--skycoin-peer", seed)
	addr := server.stderr.await(t, `msg="skycoin listening" addr=(\S+)`)
	testutil.Eventually(t, "a crawl from the server to reach the simulator", func() bool {
		return result[crawl.Summary](t, "crawl", "--network", "skycoin", "--seed", addr, "--workers", "8").Reachable == 21
	})
	if code := server.interrupt(); code != 0 {
		t.Errorf("exit %d: %s", code, &server.stderr)
	}
}

func TestUFTTNodesFindEachOther(t *testing.T) {
	first, _ := startProtocolServer(t, "--uftt", "127.0.0.1:0", "--uftt-nick", "ada", "--uftt-share", "a, b", "--uftt-build", "b1")
	addr := first.stderr.await(t, `msg="uftt listening" addr=(\S+)`)
	second, _ := startProtocolServer(t, "--uftt", "127.0.0.1:0", "--uftt-share", "photos", "--uftt-peer", addr)
	first.stderr.await(t, `msg="uftt share found" \S+ name=photos nick=horizond`)
	second.stderr.await(t, `msg="uftt share found" \S+ name="a, b" nick=ada\n(?s:.*)msg="uftt build found" \S+ name=b1`)

	conn := sendTo(t, "udp", addr, "01000000 01")
	reply := make([]byte, 100)
	if n, err := conn.Read(reply); string(reply[:n]) != "\x01\x00\x00\x00\x02\x04a, b\x03ada" {
		t.Errorf("an old query got %q, %v", reply[:n], err)
	}
	if s := result[crawl.Summary](t, "crawl", "--network", "uftt", "--seed", addr); s.Reachable != 1 {
		t.Errorf("%+v", s)
	}
}

func TestProtocolsAreOnTheBoard(t *testing.T) {
	server, addr := startProtocolServer(t, "--chat", "--skycoin-listen", "127.0.0.1:0", "--uftt", "127.0.0.1:0", "--trust", "none")
	joinChat(t, addr, "ada")
	sendTo(t, "udp", server.stderr.await(t, `msg="uftt listening" addr=(\S+)`), "02000000 02 03616263")
	sendTo(t, "tcp", server.stderr.await(t, `msg="skycoin listening" addr=(\S+)`), "04000000 47455450")
	base := server.stderr.await(t, `msg="http listening" addr=(\S+)`)
	testutil.Eventually(t, "a user, a ban and a share", func() bool {
		all := fetchAPI[struct{ Networks []monitor.NetworkStatus }](t, base, "networks").Networks
		return len(all) == 3 && all[0].Counts["users"] == 1 && all[1].Counts["bans"] == 1 && all[1].Drops["not_introduced"] == 1 && all[2].Counts["shares"] == 1
	})
}

func sendTo(t *testing.T, network, addr, hex string) net.Conn {
	t.Helper()
	conn, err := net.Dial(network, addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testutil.Patience))
	_, _ = conn.Write(testutil.Hex(hex))
	return conn
}

func TestSkycoinOutlastsTheFileLimit(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs sh, and a listen queue that holds the burst")
	}
	server := startProgram(t, "sh", "-c", `ulimit -n 100 && exec "$@"`, "sh", os.Args[0],
		"serve", "--listen", "127.0.0.1:0", "--loops", "1", "--http", "none", "--data", "none", "--skycoin-listen", "127.0.0.1:0")
	addr := server.stderr.await(t, `msg="skycoin listening" addr=(\S+)`)
	var burst []net.Conn
	for range 120 {
		burst = append(burst, sendTo(t, "tcp", addr, ""))
	}
	server.stderr.await(t, "skycoin cannot accept")
	for _, conn := range burst {
		_ = conn.Close()
	}
	if s := result[crawl.Summary](t, "crawl", "--network", "skycoin", "--seed", addr, "--timeout", "1m"); s.Reachable != 1 || s.Busy != 0 {
		t.Errorf("%+v", s)
	}
}

func TestProtocolFlagMistakes(t *testing.T) {
	for want, args := range map[string][]string{
		"needs --skycoin-listen": {"--skycoin-peer", "127.0.0.1:1"},
		"is not HOST:PORT":       {"--skycoin-listen", "127.0.0.1:99999"},
		"need --uftt":            {"--uftt-share", "a"},
		"1 to 255 bytes":         {"--uftt", "127.0.0.1:0", "--uftt-nick", strings.Repeat("n", 256)},
	} {
		if _, stderr := expect(t, 2, append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", "none"}, args...)...); !strings.Contains(stderr, want) {
			t.Errorf("%v: %s", args, stderr)
		}
	}
}

func TestDecodeCommand(t *testing.T) {
	path := filepath.Join(t.TempDir(), "capture")
	if err := os.WriteFile(path, testutil.Hex("04000000 47455450 04000000 50494e47"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := result[[]decode.Message](t, "decode", path); len(got) != 2 || got[1].Name != "PING Ping" || got[1].Offset != 8 {
		t.Errorf("%+v", got)
	}
	p := start(t, "decode", "--network", "uftt")
	fmt.Fprintln(p.stdin, "01:00:00:00:05")
	if _ = p.stdin.Close(); p.wait() != 0 || !strings.HasPrefix(p.stdout.String(), "uftt Peer response: 5 bytes") {
		t.Errorf("%s%s", &p.stdout, &p.stderr)
	}
	stdout, stderr := expect(t, 1, "decode", "0e000000", "494e5452", "78563412", "a6")
	if !strings.Contains(stdout, "mirror") || !strings.Contains(stderr, "offset 13 (0xd): the body has only 5 of its 10 bytes") {
		t.Errorf("%s%s", stdout, stderr)
	}
	if _, stderr := expect(t, 1, "decode", path+".missing"); !strings.Contains(stderr, "neither a file") {
		t.Error(stderr)
	}
}
