package main

import (
	"net"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/loadgen"
)

// oneMeaning lists the flags that commands describe in different words, but for
// which one value suits them all.
var oneMeaning = []string{"data", "name", "timeout", "network", "trust", "ports-per-ip", "loops"}

// parsedAs returns the type of a flag's value, whether or not it is optional, and with all kinds of text as one.
func parsedAs(flag *kong.Flag) reflect.Type {
	t := flag.Target.Type()
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.String {
		return reflect.TypeFor[string]()
	}
	return t
}

func TestNoVariableHasTwoMeanings(t *testing.T) {
	type reader struct {
		command string
		flag    *kong.Flag
	}
	readers := map[string][]reader{}
	for _, command := range newParser(t.Context(), &cli{Serve: newServeCmd()}).Model.Leaves(false) {
		for _, flag := range command.Flags {
			for _, name := range flag.Envs {
				readers[name] = append(readers[name], reader{command.Path(), flag})
			}
		}
	}
	hasRule := func(r reader) bool { return envRules[commandFlag{r.command, r.flag.Name}].reads != nil }
	for name, all := range readers {
		for i, a := range all {
			for _, b := range all[:i] {
				sameType := parsedAs(a.flag) == parsedAs(b.flag)
				sameMeaning := sameType && (a.flag.Help == b.flag.Help || slices.Contains(oneMeaning, a.flag.Name))
				if a.flag.Name != b.flag.Name || !sameMeaning && !hasRule(a) && !hasRule(b) {
					t.Errorf("%s sets both %s --%s and %s --%s: rename one, or add it to envRules or oneMeaning",
						name, a.command, a.flag.Name, b.command, b.flag.Name)
				}
			}
		}
	}
	for key := range envRules {
		if len(readers[envName(key.flag, "for", key.command)]) != 1 {
			t.Errorf("the rule for %v has no flag", key)
		}
	}
}

func TestWhichCommandReadsAVariable(t *testing.T) {
	for _, c := range []struct {
		variables, call string
		holds           func(*cli) bool
	}{
		{"SEED=7", "load", func(c *cli) bool { return c.Load.Seed == 7 }},
		{"SEED=7", "crawl", func(c *cli) bool { return len(c.Crawl.Seed) == 0 }},
		{"SEED=127.0.0.1:1", "load", func(c *cli) bool { return c.Load.Seed == 1 }},
		{"SEED=127.0.0.1:1", "crawl", func(c *cli) bool { return len(c.Crawl.Seed) == 1 }},
		{"SEEDS=a.txt", "crawl", func(c *cli) bool { return c.Crawl.Seeds == "a.txt" }},
		{"SEEDS=a.txt", "crawl --seed 127.0.0.1:1", func(c *cli) bool { return c.Crawl.Seeds == "" }},
		{"NATS=n", "crawl", func(c *cli) bool { return c.Crawl.NATS == "" }},
		{"NATS=n", "crawl --job a", func(c *cli) bool { return c.Crawl.NATS == "n" }},
		{"NATS=n JOB=a", "crawl", func(c *cli) bool { return c.Crawl.NATS == "n" }},
		{"HTTP=none", "demo", func(c *cli) bool { return c.Demo.HTTP != "none" }},
		{"LINKS=0", "load", func(c *cli) bool { return c.Load.links() == 64 }},
		{"LINKS=5", "load", func(c *cli) bool { return c.Load.links() == 5 }},
		{"LINKS=5 LINKS_FOR_LOAD=6", "load", func(c *cli) bool { return c.Load.links() == 6 }},
		{"LINKS_FOR_SERVE=5", "load", func(c *cli) bool { return c.Load.links() == 64 }},
		{"TTL=16", "serve", func(c *cli) bool { return c.Serve.TTL == 7 }},
		{"TOPOLOGY=a.txt", "sim --nodes 5", func(c *cli) bool { return c.Sim.Topology == "" }},
	} {
		t.Run(c.variables+" "+c.call, func(t *testing.T) {
			for variable := range strings.FieldsSeq(c.variables) {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv(envName(name), value)
			}
			root := cli{Serve: newServeCmd()}
			if _, err := newParser(t.Context(), &root).Parse(strings.Fields(c.call)); err != nil || !c.holds(&root) {
				t.Errorf("%+v, %v", root, err)
			}
		})
	}
}

func TestAServersVariablesLeaveLoadAndCrawlAlone(t *testing.T) {
	seed := startGnutellaSim(t, "--nodes", "20")
	bait, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer bait.Close()
	go func() {
		if conn, err := bait.Accept(); err == nil {
			t.Error("an address that was meant for serve was dialled")
			_ = conn.Close()
		}
	}()
	t.Setenv("HORIZOND_SEEDS", writeInto(t, t.TempDir(), "seeds.txt", bait.Addr().String()))
	t.Setenv("HORIZOND_PEER", bait.Addr().String())
	t.Setenv("HORIZOND_NATS", "nats://"+bait.Addr().String())
	t.Setenv("HORIZOND_LEAF", "true")
	t.Setenv("HORIZOND_SEED", seed)
	if got := result[loadgen.Result](t, briefLoad()...); got.Confirmed == 0 {
		t.Errorf("load: %+v", got)
	}
	if got := result[crawl.Summary](t, "crawl", "--seed", seed); got.Reachable != 20 || got.Unreachable != 0 {
		t.Errorf("crawl: %+v", got)
	}
}
