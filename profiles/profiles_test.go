package profiles_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/pprof/profile"

	"github.com/horizond/horizond/profiles"
)

func get(h http.Handler, path string) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	h.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/debug/pprof/"+path, nil))
	return reply
}

func TestImportingAddsNoRoute(t *testing.T) {
	for _, path := range []string{"", "cmdline", "profile?seconds=1", "../vars"} {
		if reply := get(http.DefaultServeMux, path); reply.Code == http.StatusOK {
			t.Errorf("%q is served", path)
		}
	}
}

func TestRoutes(t *testing.T) {
	for path, want := range map[string]string{
		"":                   `href="./heap?debug=1"`,
		"goroutine?debug=2":  "TestRoutes",
		"trace?seconds=0.01": "go 1.",
		"trace?seconds=-1":   "above 0",
		"cmdline":            "Unknown profile",
		fmt.Sprintf("symbol?0x1+%#x", reflect.ValueOf(get).Pointer()): "profiles_test.get",
	} {
		if got := get(profiles.Handler(), path).Body.String(); !strings.Contains(got, want) {
			t.Errorf("%q lacks %q: %.200q", path, want, got)
		}
	}
	for _, path := range []string{"heap?gc=1", "allocs?seconds=0.01", "mutex"} {
		if p, err := profile.Parse(get(profiles.Handler(), path).Body); err != nil || len(p.SampleType) == 0 {
			t.Errorf("%q: %v", path, err)
		}
	}
}

func TestTheMutexProfileNeedsNoPyroscope(t *testing.T) {
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(0))
	handler := profiles.Handler()
	var mu sync.Mutex
	var waiters sync.WaitGroup
	for range 300 { // one wait in ten is sampled
		waiters.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			time.Sleep(100 * time.Microsecond)
		})
	}
	waiters.Wait()
	if got := get(handler, "mutex?debug=1").Body.String(); !strings.Contains(got, t.Name()) {
		t.Errorf("the waits are missing from:\n%s", got)
	}
}

func TestANilLoggerAndManyStops(t *testing.T) {
	var uploads atomic.Int32
	refusing := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		uploads.Add(1)
		w.WriteHeader(http.StatusInternalServerError)
	}))
	defer refusing.Close()
	stop, err := profiles.Start(refusing.URL, nil)
	if err != nil {
		t.Fatal(err)
	}
	var stops sync.WaitGroup
	stops.Go(stop)
	stops.Go(stop)
	stops.Wait()

	before := runtime.SetMutexProfileFraction(7)
	stop()
	if after := runtime.SetMutexProfileFraction(before); after != 7 || uploads.Load() == 0 {
		t.Errorf("a late stop set the mutex fraction to %d; %d uploads", after, uploads.Load())
	}
}
