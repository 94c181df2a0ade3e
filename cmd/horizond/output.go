package main

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"
)

// jsonFlag is embedded by every command that has a result.
type jsonFlag struct {
	JSON bool `name:"json" help:"Print the result as one JSON value."`
}

func printJSON[T any](result T) error { return json.NewEncoder(os.Stdout).Encode(result) }

// comma writes a count with thousands separators.
func comma[N ~int | ~int64 | ~uint32 | ~uint64 | ~float64](n N) string {
	return humanize.Comma(int64(n))
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// showProgress redraws line on a terminal's stderr until stop, which erases it.
func showProgress(line func() string) (stop func()) {
	if !isTerminal(os.Stderr) {
		return func() {}
	}
	const erase = "\r\x1b[K"
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for ticks := time.Tick(250 * time.Millisecond); ; {
			select {
			case <-ticks:
				fmt.Fprint(os.Stderr, erase, line())
			case <-quit:
				fmt.Fprint(os.Stderr, erase)
				return
			}
		}
	}()
	return func() {
		close(quit)
		<-done
	}
}
