package released

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
)

func loadSources(t *testing.T, sources map[string]string) *Module {
	t.Helper()
	dir := t.TempDir()
	sources["go.mod"] = "module example.test/m\ngo 1.27"
	for name, source := range sources {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	m, err := LoadModule(dir)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestGoChangesAreJudgedFromOutside(t *testing.T) {
	earlier, err := loadSources(t, map[string]string{
		"p/p.go": `package p; import "example.test/m/internal/a"
			type S struct{ Room a.Counts; hidden int }; func Gone() {}; func Retyped(int) {}
			type Set[T comparable] map[T]bool; func (Set[T]) Has(T) bool { return true }`,
		"internal/a/a.go": `package a; type Counts struct{ Users, Lost int }`,
		"q/q.go":          `package q`,
	}).Stubs()
	if err != nil {
		t.Fatal(err)
	}
	breaks, err := loadSources(t, map[string]string{
		"p/p.go": `package p; import "example.test/m/internal/b"
			type S struct{ Room b.Renamed; New string }; func Added() {}; func Retyped(uint) {}
			type Set[T comparable] map[T]bool; func (Set[T]) Has(T) bool { return true }`,
		"internal/b/b.go": `package b; type Renamed struct{ Users, New int }`,
	}).Breaks(earlier)
	const want = "p: Gone: removed\np: Retyped: changed from func(int) to func(uint)\np: a_Counts.Lost: removed\npackage q: removed"
	if got := strings.Join(breaks, "\n"); err != nil || got != want {
		t.Errorf("%v, breaks:\n%s", err, got)
	}
}

func TestOnlyLossesCount(t *testing.T) {
	describe := func(grammar any, reply, scrape string) Facts {
		f := Facts{}
		f.AddCommands(kong.Must(grammar, kong.Name("x"), kong.DefaultEnvars("X")).Model.Node)
		f.AddMetrics(scrape)
		if err := f.AddJSON("r", reply); err != nil {
			t.Fatal(err)
		}
		return ParseFacts(f.String())
	}
	before := describe(&struct {
		Gone, Retyped, Widened, Unbound int
	}{}, `{"gone":1,"retyped":[1],"filled":null,"agents":{"a":1}}`, "# TYPE horizond_a gauge\nhorizond_a{x=\"}\"} 1\n")
	after := describe(&struct {
		Retyped, Added time.Duration
		Widened        float64
		Unbound        int `env:"-"`
	}{}, `{"retyped":["1"],"filled":2,"added":3,"agents":{"b":1}}`, "# TYPE horizond_a gauge\nhorizond_a{y=\"1\"} 1\n")
	const want = `flag x --gone: removed
flag x --retyped: changed from [$X_RETYPED integer large] to [$X_RETYPED duration]
flag x --unbound: changed from [$X_UNBOUND integer large] to [integer large]
json r $.gone: removed
json r $.retyped[]: changed from [number] to [string]
metric horizond_a: changed from [gauge {x}] to [gauge {y}]`
	if got := strings.Join(before.LostIn(after), "\n"); got != want {
		t.Errorf("lost:\n%s", got)
	}
}
