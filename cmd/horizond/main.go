// Command horizond tells how big a peer-to-peer network is.
package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/alecthomas/kong"
	"github.com/posener/complete"
	"github.com/willabides/kongplete"

	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/internal/sys/version"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

type cli struct {
	Version kong.VersionFlag `help:"Print the version." env:"-"`
	Verbose bool             `short:"v" help:"Log more."`

	Demo       demoCmd       `cmd:"" help:"Measure a simulated network, and compare with the truth."`
	Serve      serveCmd      `cmd:"" help:"Run the server."`
	Ask        askCmd        `cmd:"" help:"Ask one node one question."`
	Crawl      crawlCmd      `cmd:"" help:"Visit a network and say how big it is."`
	Report     reportCmd     `cmd:"" help:"Say who is in a network, and where, from saved crawls."`
	Sim        simCmd        `cmd:"" help:"Run a simulated network on loopback."`
	Load       loadCmd       `cmd:"" help:"Measure a server's message rate and latency."`
	Decode     decodeCmd     `cmd:"" help:"Explain captured messages, field by field."`
	Chat       chatCmd       `cmd:"" help:"Talk in a BearChat room, line by line."`
	Completion completionCmd `cmd:"" help:"Print the script that makes a shell complete commands and flags."`
}

func main() {
	// Go ends a panic or a fatal error with exit code 2, which here means a wrong
	// call and keeps systemd from restarting. This ends them with SIGABRT.
	debug.SetTraceback("crash")
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once

	root := cli{Serve: newServeCmd()}
	parser := newParser(ctx, &root)
	// This exits if a shell is asking.
	kongplete.Complete(parser, kongplete.WithPredictor("network", complete.PredictSet(networkName("").Choices()...)))
	call, err := parser.Parse(os.Args[1:])
	if err != nil {
		fmt.Fprintf(os.Stderr, "horizond: %v\nRun it with --help to see the commands and flags.\n", err)
		return exitUsage
	}
	slog.SetDefault(newLogger(root.Verbose))
	err = call.Run(slog.Default())
	if err == nil {
		return 0
	}
	fmt.Fprintf(os.Stderr, "horizond: %v\n", err)
	if usage.Is(err) {
		return exitUsage
	}
	return exitFailure
}

func newParser(ctx context.Context, root *cli) *kong.Kong {
	return kong.Must(root,
		kong.Name("horizond"),
		kong.Description("horizond tells how big a peer-to-peer network is.\n\nExample: horizond demo"),
		envOptions(),
		kong.Vars{"version": "horizond " + version.String()},
		networkVars,
		topologyVars,
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
	)
}

func newLogger(verbose bool) *slog.Logger {
	level := slog.LevelInfo
	if verbose {
		level = slog.LevelDebug
	}
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}
