// Package profiles connects a process to pprof and to Pyroscope.
//
// Samples from the engine carry the label "loop". Each loop's goroutine gets it
// once, when it starts, so labels cost nothing per message.
//
// The profile that guides the compiler, cmd/horizond/default.pgo, is made by
//
//	go run ./bench pgo
package profiles

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/pprof"
	"net/url"
	"runtime"
	"time"

	"github.com/grafana/pyroscope-go"
	sharedpprof "github.com/grafana/pyroscope-go/http/pprof"
	"golang.org/x/time/rate"
)

const (
	// mutexFraction samples one in this many waits for a lock.
	mutexFraction = 10
	// stopWithin bounds what a dead server can add to a shutdown.
	stopWithin = 3 * time.Second
)

// Handler serves the standard routes under /debug/pprof/. Its CPU profile works
// while [Start] is profiling too.
func Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", sharedpprof.Profile)
	mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	return mux
}

// Start sends CPU, heap and mutex profiles to the Pyroscope server at address
// every 15 seconds, and once more at stop. The address may hold a user and a
// password. Failed uploads are dropped, and logged at most once a minute.
func Start(address string, log *slog.Logger) (stop func(), err error) {
	server, err := url.Parse(address)
	if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" {
		return nil, errors.New("the Pyroscope address is not a URL such as http://localhost:4040")
	}
	user := server.User
	password, _ := user.Password()
	server.User = nil // errors quote the URL
	profiler, err := pyroscope.Start(pyroscope.Config{
		ApplicationName:   "horizond",
		ServerAddress:     server.String(),
		BasicAuthUser:     user.Username(),
		BasicAuthPassword: password,
		Logger:            &logger{log: log, sometimes: rate.Sometimes{Interval: time.Minute}},
		DisableGCRuns:     true,
		ProfileTypes: []pyroscope.ProfileType{
			pyroscope.ProfileCPU,
			pyroscope.ProfileAllocSpace, pyroscope.ProfileInuseSpace,
			pyroscope.ProfileMutexCount, pyroscope.ProfileMutexDuration,
		},
	})
	if err != nil {
		return nil, fmt.Errorf("start profiling: %w", err)
	}
	previous := runtime.SetMutexProfileFraction(mutexFraction)
	return func() {
		defer runtime.SetMutexProfileFraction(previous)
		stopped := make(chan struct{})
		go func() {
			defer close(stopped)
			profiler.Flush(true) // Stop alone would drop the last upload
			_ = profiler.Stop()
		}()
		select {
		case <-stopped:
		case <-time.After(stopWithin):
			log.Warn("Pyroscope did not take the last profiles in time")
		}
	}, nil
}

type logger struct {
	log       *slog.Logger
	sometimes rate.Sometimes
}

func (*logger) Debugf(string, ...any) {}
func (*logger) Infof(string, ...any)  {}

func (l *logger) Errorf(format string, args ...any) {
	l.sometimes.Do(func() { l.log.Warn("profiles were not uploaded", "error", fmt.Sprintf(format, args...)) })
}
