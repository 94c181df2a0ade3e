package main

import (
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/pprof/profile"
)

func TestProfilesReachPyroscope(t *testing.T) {
	var mu sync.Mutex
	sampleTypes, loops := map[string]bool{}, map[string]bool{}
	pyroscope := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		file, _, err := r.FormFile("profile")
		if user, password, _ := r.BasicAuth(); err != nil || r.URL.Path != "/ingest" || user != "me" || password != "hush" {
			t.Errorf("%s as %s: %v", r.URL, user, err)
			return
		}
		if host, _ := os.Hostname(); !strings.Contains(r.FormValue("name"), "host="+host) {
			t.Errorf("no host in %s", r.URL)
		}
		p, err := profile.Parse(file)
		if err != nil {
			t.Error(err)
			return
		}
		mu.Lock()
		defer mu.Unlock()
		for _, kind := range p.SampleType {
			sampleTypes[kind.Type] = true
		}
		for _, sample := range p.Sample {
			for _, loop := range sample.Label["loop"] {
				loops[loop] = true
			}
		}
	}))
	defer pyroscope.Close()

	server := start(t, "serve", "--listen=127.0.0.1:0", "--http=none", "--data=none", "--loops=2",
		"--pyroscope="+strings.Replace(pyroscope.URL, "//", "//me:hush@", 1))
	addr := server.stderr.await(t, `msg=listening addr=(\S+) `)
	expect(t, 0, "load", addr, "--mix=churn", "--links=4", "--peers=1000", "--warmup=0", "--duration=1s", "--timeout=1m")
	if code := server.interrupt(); code != 0 {
		t.Fatalf("exit %d\n%s", code, &server.stderr)
	}
	mu.Lock()
	defer mu.Unlock()
	if got := slices.Sorted(maps.Keys(loops)); !slices.Equal(got, []string{"0", "1"}) || !sampleTypes["cpu"] || !sampleTypes["inuse_space"] || !sampleTypes["contentions"] {
		t.Errorf("got samples of %v, from loops %v\n%s", sampleTypes, got, &server.stderr)
	}
}

func TestADeadPyroscopeHurtsNothing(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0") // which takes connections and never answers
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	server := start(t, "serve", "--listen=127.0.0.1:0", "--http=none", "--data=none", "--pyroscope=http://me:hush@"+silent.Addr().String())
	expect(t, 0, "ask", "horizon", server.stderr.await(t, `msg=listening addr=(\S+) `), "--timeout=1m")
	if code, log := server.interrupt(), server.stderr.String(); code != 0 || !strings.Contains(log, "Pyroscope") || strings.Contains(log, "hush") {
		t.Errorf("exit %d\n%s", code, log)
	}
}
