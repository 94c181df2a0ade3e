package main

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/google/pprof/profile"

	"github.com/horizond/horizond/internal/monitor/web"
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

func briefLoad(args ...string) []string {
	return append([]string{"load", "--duration=300ms", "--warmup=0", "--links=2", "--peers=1000", "--timeout=1m"}, args...)
}

func TestLoadMeetsItsRateOrSaysSo(t *testing.T) {
	t.Parallel()
	addr := startWatched(t).addr
	slow := result[loadgen.Result](t, briefLoad(addr, "--rate=10")...)
	if slow.Offered != 3 || slow.Settings.Pipeline != 1 || slow.Settings.Rate != 10 || slow.Confirmed != 3 && !slow.Behind {
		t.Errorf("at 10 a second: %+v", slow)
	}
	stdout, _ := expect(t, 0, briefLoad(addr, "--rate=1e9", "--pipeline=1", "--mix=ping")...)
	expectText(t, stdout, "of 300,000,000 messages", "fell behind", "lower bounds")
}

func TestLoadThatConfirmsNothingFails(t *testing.T) {
	t.Parallel()
	_, stderr := expect(t, exitFailure, briefLoad("--mix=ping", "--duration=1ns")...)
	expectText(t, stderr, "nothing was measured")
}

func TestLoadOfPongsAgainstABaseline(t *testing.T) {
	t.Parallel()
	server := startWatched(t)
	args := briefLoad(server.addr, "--mix=ping,pong=9")
	if runtime.GOOS == "linux" {
		args = append(args, "--pid", strconv.Itoa(server.Process.Pid))
	}
	first, _ := expect(t, 0, append(args, "--json")...)
	expectText(t, first, `"mix":"ping=1,pong=9"`)
	if runtime.GOOS == "linux" {
		expectText(t, first, `"per_core_second"`)
	}
	awaitReply(server, "horizon", func(h web.Horizon) bool { return h.Direct.Nodes == 1000 && h.Direct.Sharing == 750 })

	dir := t.TempDir()
	second, _ := expect(t, 0, append(args, "--links=3", "--baseline", writeInto(t, dir, "first.json", "\ufeff"+first))...)
	expectText(t, second, "this run", "links 2 (here 3)")
	_, stderr := expect(t, exitFailure, append(args, "--baseline", writeInto(t, dir, "crawl.json", `{"reachable":5}`))...)
	expectText(t, stderr, "crawl.json", "holds no rate")
	_, stderr = expect(t, exitUsage, append(args, "--pid=-1")...)
	expectText(t, stderr, "--pid")
}

func TestLoadOfTheRealMix(t *testing.T) {
	t.Parallel()
	server := startWatched(t)
	got := result[loadgen.Result](t, briefLoad(server.addr, "--mix=real", "--duration=1s")...)
	if !got.Settings.Mix.Real || !got.Settings.Deflate || got.Confirmed == 0 || got.Confirmed != got.Sent {
		t.Errorf("%+v", got)
	}
	awaitReply(server, "horizon", func(h web.Horizon) bool { return h.Direct.Nodes == 1000 && h.Direct.Sharing == 750 })
	if paced := result[loadgen.Result](t, briefLoad(server.addr, "--mix=real", "--rate=2000")...); paced.Offered < 500 || paced.Offered > 700 {
		t.Errorf("at 2,000 a second for 0.3 s: %+v", paced)
	}
	if links := (&loadCmd{Mix: loadgen.Mix{Real: true}}).links(); links != 1000 {
		t.Errorf("%d links by default", links)
	}
}

func TestLoadWarnsOfAnIdleServer(t *testing.T) {
	for cores, warns := range map[float64]bool{0: false, 0.01: true, 0.19: true, 0.2: false, 1.7: false} {
		if got := strings.Join(loadCaveats(&loadgen.Result{ServerCores: cores}), ""); strings.Contains(got, "nearly idle") != warns {
			t.Errorf("at %v cores: %q", cores, got)
		}
	}
}

func TestLoadProfilesItsServer(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "cpu.pprof")
	expect(t, 0, briefLoad("--duration=1s", "--loops=1", "--cpuprofile", path)...)
	data, _ := os.ReadFile(path)
	p, err := profile.ParseData(data)
	if err != nil {
		t.Fatal(err)
	}
	loops := map[string]bool{}
	for _, sample := range p.Sample {
		for _, loop := range sample.Label["loop"] {
			loops[loop] = true
		}
	}
	if len(loops) != 1 || !loops["0"] {
		t.Errorf("the profile has samples of the loops %v", loops)
	}

	_, stderr := expect(t, exitFailure, briefLoad("--cpuprofile", writeInto(t, dir, "notes.txt", "mine"))...)
	expectText(t, stderr, "notes.txt exists and is not a profile")
}

func TestLoadAgainstAnotherBuild(t *testing.T) {
	t.Parallel()
	got := result[comparison](t, briefLoad("--against", os.Args[0], "--mix=horizon", "--duration=480ms", "--rate=1000")...)
	if r := got.Ratio; len(got.This) != 24 || len(got.Against) != 24 || r.Low <= 0 || r.Low > r.Median || r.Median > r.High || r.Verdict == "" {
		t.Errorf("%+v", got)
	}
	_, stderr := expect(t, exitFailure, briefLoad("--against", writeInto(t, t.TempDir(), "text", "no program"), "--rate=1000")...)
	expectText(t, stderr, "text: ")
	for _, flag := range []string{"--against=" + os.Args[0], "--cpuprofile=unused", "--loops=2"} {
		_, stderr := expect(t, exitUsage, "load", "127.0.0.1:1", flag)
		expectText(t, stderr, "give no HOST:PORT")
	}
}

func FuzzLoadBaseline(f *testing.F) {
	f.Add(`{"per_second":5,"settings":{"mix":"ping=1","links":2}}`)
	f.Fuzz(func(t *testing.T, text string) {
		baseline, err := readLoadResult(strings.NewReader(text))
		if err == nil && len(baselineCaveats(new(loadgen.Result), baseline)) == 0 {
			t.Errorf("%+v passed for a run with the same settings", baseline)
		}
	})
}
