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
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/grafana/pyroscope-go"
	"golang.org/x/time/rate"
)

const (
	// mutexFraction samples one in this many waits for a lock.
	mutexFraction = 10
	// stopWithin bounds what a dead server can add to a shutdown.
	stopWithin = 3 * time.Second
)

// Start sends CPU, heap and mutex profiles to the Pyroscope server at address
// every 15 seconds, and once more at stop. The address may hold a user and a
// password. Failed uploads are dropped, and logged at most once a minute, to
// the default logger if log is nil. Each profile has the label "host". stop may
// be called more than once, and from any goroutine.
func Start(address string, log *slog.Logger) (stop func(), err error) {
	log = cmp.Or(log, slog.Default())
	server, err := url.Parse(address)
	if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" {
		return nil, errors.New("the Pyroscope address is not a URL such as http://localhost:4040")
	}
	user := server.User
	password, _ := user.Password()
	server.User = nil // errors quote the URL
	profiler, err := pyroscope.Start(pyroscope.Config{
		ApplicationName:   "horizond",
		Tags:              map[string]string{"host": hostLabel()},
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
	sampleMutexes()
	return sync.OnceFunc(func() {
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
	}), nil
}

// sampleMutexes is never undone, since a handler may need it for as long as the process
// runs. It costs only a goroutine that has had to wait for a lock.
func sampleMutexes() {
	if runtime.SetMutexProfileFraction(-1) == 0 { // which only reads it
		runtime.SetMutexProfileFraction(mutexFraction)
	}
}

// hostLabel leaves out what would end a label in Pyroscope's name{key=value,…}.
func hostLabel() string {
	host, _ := os.Hostname() // empty on an error
	return cmp.Or(strings.NewReplacer("{", "", "}", "", ",", "", "=", "").Replace(host), "unknown")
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
