//go:build unix

package main

import (
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/testutil"
)

func TestServeEndsCleanlyOnASignal(t *testing.T) {
	t.Parallel()
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Interrupt} {
		w := startWatched(t)
		link := w.rawLink()
		dialRaw(t, w.addr) // a handshake under way does not hold it up
		_ = w.Process.Signal(signal)
		if link.await(0x02, "c800") == nil {
			t.Errorf("%v: no Bye 200", signal)
		}
		if code := w.wait(); code != 0 || w.stdout.String() != "" {
			t.Errorf("%v: exit %d, stdout %q\n%s", signal, code, &w.stdout, &w.stderr)
		}
	}
}

func TestServeSurvivesABurstPastTheFileLimit(t *testing.T) {
	t.Parallel()
	w := watch(t, startProgram(t, "sh", append([]string{"-c", `ulimit -n 256 && exec "$0" "$@"`, os.Args[0]}, watchedArgs("--loops", "2")...)...))
	honest := w.rawLink()
	var burst []*rawPeer
	open := func(addr string, count int) []*rawPeer {
		for range count {
			burst = append(burst, dialRaw(t, addr))
		}
		return burst[len(burst)-count:]
	}

	open(w.addr, 600)
	w.rawLink() // while they all say nothing
	refused := 0
	for range 300 {
		if line, _ := open(w.addr, 1)[0].knock(); strings.Contains(line, " 503 ") {
			refused++
		}
	}
	if refused < 300-256 || refused > 200 {
		t.Errorf("%d of 300 links were refused with 503", refused)
	}
	// The HTTP port takes what descriptors are left, so that accepting fails.
	http.DefaultClient.CloseIdleConnections()
	open(w.http, 120)
	testutil.Eventually(t, "an accept to fail", func() bool {
		open(w.addr, 1)
		return strings.Contains(w.stderr.String(), "cannot accept links for now")
	})
	if !honest.isAnswered() {
		t.Error("the honest link was not answered")
	}

	for _, p := range burst {
		_ = p.Close()
	}
	awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Links == 2 })
	w.rawLink()
	for _, reason := range []string{"too_many_handshakes", "max_links", "no_descriptor"} {
		w.awaitDrop(reason)
	}
	if log := w.stderr.String(); strings.Count(log, "\n") > 30 {
		t.Errorf("the log floods:\n%s", log)
	}
}

func TestServeMayBeStoppedAndContinued(t *testing.T) {
	t.Parallel()
	const expireAfter = 2 * time.Second
	w := startWatched(t, "--ping-every", "500ms", "--expire-after", expireAfter.String())
	link, silent := w.rawLink(), w.rawLink()
	go func() {
		for link.isAnswered() {
			time.Sleep(20 * time.Millisecond)
		}
	}()
	_, _ = link.Write(testutil.Hex(rawGUID, "01 01 01 0e000000  ca18 7f090001 01000000 01000000"))
	awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Direct.Sharing == 1 })

	_ = w.Process.Signal(syscall.SIGSTOP)
	time.Sleep(expireAfter + expireAfter/4)
	_ = w.Process.Signal(syscall.SIGCONT)

	if silent.await(0x02, "9501") == nil {
		t.Error("the silent link got no Bye 405")
	}
	// The sighting is gone, and the link that went on talking is not.
	awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Direct.Sharing == 0 && h.Links == 1 })
	w.rawLink()
	expectText(t, w.get("/metrics"), `horizond_drops_total{reason="silence"} 1`)
}
