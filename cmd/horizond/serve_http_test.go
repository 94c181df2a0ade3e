package main

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/netip"
	"os/exec"
	"strings"
	"testing"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// watched is a running serve, seen through its HTTP port.
type watched struct {
	*process
	t          *testing.T
	addr, http string
}

// watchedArgs keep a server on loopback and off the disk. Later flags override them.
func watchedArgs(args ...string) []string {
	return append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", "none"}, args...)
}

func startWatched(t *testing.T, args ...string) watched {
	t.Helper()
	return watch(t, start(t, watchedArgs(args...)...))
}

func watch(t *testing.T, p *process) watched {
	t.Helper()
	return watched{p, t, p.stderr.await(t, `msg=listening addr=(\S+)`), p.stderr.await(t, `msg="http listening" addr=(\S+)`)}
}

func (w watched) get(path string) string {
	w.t.Helper()
	return fetch(w.t, w.http, path)
}

func fetch(t *testing.T, addr, path string) string {
	t.Helper()
	res, err := http.Get("http://" + addr + path)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil || res.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s, %v: %s", path, res.Status, err, body)
	}
	return string(body)
}

func fetchAPI[T any](t *testing.T, addr, route string) (reply T) {
	t.Helper()
	if err := json.Unmarshal([]byte(fetch(t, addr, "/api/v1/"+route)), &reply); err != nil {
		t.Fatal(err)
	}
	return reply
}

// awaitReply returns the first reply of an API route that satisfies ok.
func awaitReply[T any](w watched, route string, ok func(T) bool) (reply T) {
	w.t.Helper()
	testutil.Eventually(w.t, route, func() bool {
		reply = fetchAPI[T](w.t, w.http, route)
		return ok(reply)
	})
	return reply
}

func (w watched) awaitNodes(n uint64) web.Horizon {
	w.t.Helper()
	return awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Direct.Nodes == n })
}

// link opens a link that does not listen, and tells of the peers with the numbers from first up to end.
func (w watched) link(agent string, first, end int) *client.Conn {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), testutil.Patience)
	defer cancel()
	conn, err := client.Dial(ctx, w.addr, handshake.Options{Agent: agent})
	if err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() { _ = conn.Close() })
	var pongs []byte
	for n := first; n < end; n++ {
		addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 9, byte(n >> 8), byte(n)}), 6346)
		pongs = wire.AppendPong(pongs, wire.NewGUID(), 1, 1, wire.Pong{Addr: addr, Files: 1})
	}
	if err := conn.Send(pongs); err != nil {
		w.t.Fatal(err)
	}
	return conn
}

func expectText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}

// installed returns the path of the first of the programs that is there, or skips the test.
func installed(t *testing.T, programs ...string) string {
	t.Helper()
	for _, program := range programs {
		if path, err := exec.LookPath(program); err == nil {
			return path
		}
	}
	t.Skipf("install %s to run this test", programs[0])
	return ""
}

func TestHTTPShowsTheEngine(t *testing.T) {
	t.Parallel()
	w := startWatched(t)
	expectText(t, w.get("/healthz"), "ok")
	expectText(t, w.get("/debug/pprof/"), "goroutine")
	expectText(t, w.get("/api/v1/fleet"), `"members":[]`)
	w.link("Shareaza 2.7", 0, 250)
	if h := w.awaitNodes(251); h.Links != 1 || len(h.Hops) != 7 || h.Hops[1].Direct.Sharing != 250 {
		t.Errorf("horizon: %+v", h)
	}
	awaitReply(w, "links", func(page struct{ Links []engine.Link }) bool {
		return len(page.Links) == 1 && page.Links[0].Agent == "Shareaza 2.7"
	})

	type peersPage struct {
		Peers []pool.Peer
		Next  *string
	}
	peers, pages := map[netip.AddrPort]bool{}, 0
	for after := new(""); after != nil; pages++ {
		page := awaitReply(w, "peers?after="+*after, func(peersPage) bool { return true })
		for _, peer := range page.Peers {
			peers[peer.Addr] = true
		}
		after = page.Next
	}
	if len(peers) != 250 || pages != 3 {
		t.Errorf("%d peers in %d pages", len(peers), pages)
	}

	_, stderr := expect(t, exitFailure, watchedArgs("--http", w.http)...)
	expectText(t, stderr, w.http, "--http none")
	expect(t, exitUsage, watchedArgs("--http", "nowhere")...)
}
