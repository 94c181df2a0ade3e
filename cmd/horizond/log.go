package main

import (
	"fmt"
	"log/slog"
	"os"
)

// logLevel is the level of every logger. A server changes it when it reloads.
var logLevel slog.LevelVar

// logFlags are those of every command.
type logFlags struct {
	Verbose   bool       `short:"v" help:"Log more, as --log-level debug does."`
	LogLevel  slog.Level `default:"info" placeholder:"LEVEL" help:"Least level to log: debug, info, warn or error (default: ${default})."`
	LogFormat string     `default:"text" enum:"text,json" placeholder:"text|json" help:"Format of the log (default: ${default})."`
}

func (f logFlags) applyLevel() {
	if f.Verbose {
		f.LogLevel = slog.LevelDebug
	}
	logLevel.Set(f.LogLevel)
}

func (f logFlags) logger() *slog.Logger {
	f.applyLevel()
	if f.LogFormat != "json" {
		return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: &logLevel}))
	}
	return slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: &logLevel, ReplaceAttr: withUnits}))
}

// withUnits writes a duration as "30s", and not as a bare count of nanoseconds.
func withUnits(_ []string, a slog.Attr) slog.Attr {
	if a.Value.Kind() == slog.KindDuration {
		a.Value = slog.StringValue(a.Value.String())
	}
	return a
}

// printError writes the error with which a command ends. In JSON it is a line of the log like any other.
func (f logFlags) printError(err error, advice string) {
	if f.LogFormat == "json" {
		f.logger().Error("failed", "err", err)
	} else {
		fmt.Fprintf(os.Stderr, "horizond: %v\n%s", err, advice)
	}
}
