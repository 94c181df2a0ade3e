package main

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/released"
)

var renew = flag.String("renew", "", "record this build as the release of the given `name`")

const (
	recordDir = "testdata/released"
	// settleTime lets a server show all that it will: it spans two samples.
	settleTime = 25 * time.Second
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

// check is for errors that only a broken checkout or machine can cause.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func readRecord(name string) string {
	return string(must(os.ReadFile(filepath.Join(recordDir, name))))
}

func writeRecord(name, text string) {
	path := filepath.Join(recordDir, name)
	check(os.MkdirAll(filepath.Dir(path), 0o755))
	check(os.WriteFile(path, []byte(text), 0o644))
}

func TestReleasedGoNamesRemain(t *testing.T) {
	t.Parallel()
	module, recorded := must(released.LoadModule("../..")), map[string]string{}
	for _, path := range must(filepath.Glob(recordDir + "/*.go.txt")) {
		name := filepath.Base(path)
		recorded[strings.ReplaceAll(strings.TrimSuffix(name, ".go.txt"), "+", "/")] = readRecord(name)
	}
	if *renew != "" {
		for folder, stub := range must(module.Stubs()) {
			writeRecord(strings.ReplaceAll(folder, "/", "+")+".go.txt", stub)
		}
	} else if len(recorded) == 0 {
		t.Fatal("no package is on record")
	}
	for _, change := range must(module.Breaks(recorded)) {
		t.Error(change)
	}
}

func TestReleasedCommandsRemain(t *testing.T) {
	t.Parallel()
	facts := released.Facts{}
	facts.AddCommands(newParser(t.Context(), &cli{Serve: newServeCmd()}).Model.Node)
	compareWithRecord(t, "commands.txt", facts)
}

func TestReleasedResultsRemain(t *testing.T) {
	t.Parallel()
	facts, server := released.Facts{}, startFullServer(t, "--data", "none")
	awaitReply(server.watched, "peers", func(page struct{ Peers []struct{} }) bool { return len(page.Peers) > 0 })
	calls := exampleCalls(server)
	for _, command := range slices.Sorted(maps.Keys(calls)) {
		for _, args := range calls[command] {
			p := start(t, append(strings.Fields(command+" --json"), args...)...)
			_ = p.stdin.Close()
			p.wait() // a result that tells of a failure comes with exit code 1
			if err := facts.AddJSON(command, p.stdout.String()); err != nil {
				t.Errorf("%v\n%s", err, &p.stderr)
			}
		}
	}
	for line := range strings.Lines(string(must(os.ReadFile(server.records + ".jsonl")))) {
		check(facts.AddJSON("record", line))
	}
	header, _, _ := strings.Cut(string(must(os.ReadFile(server.records+".csv"))), "\n")
	facts.AddColumns("record", header)
	if *renew != "" {
		expectExamples(t, newParser(t.Context(), &cli{Serve: newServeCmd()}).Model.Node, calls)
	}
	compareWithRecord(t, "results.txt", facts)
}

// expectExamples keeps a renewal from leaving out a new command's result.
func expectExamples(t *testing.T, node *kong.Node, calls map[string][][]string) {
	t.Helper()
	for _, command := range node.Leaves(false) {
		name := released.CommandName(command)
		for _, f := range command.Flags {
			if f.Name == "json" && calls[name] == nil {
				t.Errorf("add a call of %q to exampleCalls", name)
			}
		}
	}
}

func TestReleasedRoutesAndMetricsRemain(t *testing.T) {
	t.Parallel()
	const name = "http.txt"
	facts, server, limit := released.Facts{}, startFullServer(t, "--data", "none"), testutil.Patience/2
	complete := func() bool { return released.ParseFacts(readRecord(name)).LostIn(facts) == nil }
	if *renew != "" {
		limit, complete = settleTime, func() bool { return false }
	}
	// Some fields and metrics appear only after a crawl, a sample or a connect-back.
	for begun := time.Now(); !complete() && time.Since(begun) < limit; time.Sleep(250 * time.Millisecond) {
		server.describeHTTP(facts)
	}
	compareWithRecord(t, name, facts)
}

func compareWithRecord(t *testing.T, name string, facts released.Facts) {
	t.Helper()
	recorded, err := os.ReadFile(filepath.Join(recordDir, name))
	if *renew != "" {
		writeRecord(name, facts.String())
	} else if err != nil {
		t.Fatal(err)
	}
	for _, loss := range released.ParseFacts(string(recorded)).LostIn(facts) {
		t.Error(loss)
	}
}
