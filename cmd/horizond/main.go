// Command horizond tells how big a peer-to-peer network is.
package main

import (
	"context"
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
	logFlags

	Demo       demoCmd       `cmd:"" help:"Measure a simulated network, and compare with the truth."`
	Serve      serveCmd      `cmd:"" help:"Run the server."`
	Ask        askCmd        `cmd:"" help:"Ask one node one question."`
	Crawl      crawlCmd      `cmd:"" help:"Visit a network and say how big it is."`
	Report     reportCmd     `cmd:"" help:"Say who is in a network, and where, from saved crawls."`
	Backup     backupCmd     `cmd:"" help:"Copy a server's data folder, also while it runs."`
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

	if os.Getenv("COMP_LINE") != "" {
		// This answers the shell, and exits.
		networks := complete.PredictSet(networkName("").Choices()...)
		kongplete.Complete(newParser(ctx, &cli{Serve: newServeCmd()}), kongplete.WithPredictor("network", networks))
	}
	in, err := parseInvocation(ctx, os.Args[1:])
	if err != nil {
		in.root.printError(err, "Run it with --help to see the commands and flags.\n")
		return exitUsage
	}
	slog.SetDefault(in.root.logger())
	warnOfVariables(in.call, slog.Default())
	err = in.call.Run(slog.Default(), in)
	if err == nil {
		return 0
	}
	in.root.printError(err, "")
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
