package main

import (
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
)

func TestCrawlLeadsWithTheSizeAndItsWarnings(t *testing.T) {
	if !sim.SharesSocket {
		t.Skip("needs all of 127.0.0.0/8")
	}
	for flags, wants := range map[string][]string{
		"--two-tier":                           {"300 nodes (exact, by a full crawl).\nThat is 50 answering and 250 leaves"},
		"--scenario cut-lists --list-length 9": {"at least ", "Warning (one_way_lists)", "at most 9 of their neighbours"},
		"--scenario stale-caches":              {"at least ", "Warning (one_way_lists)"},
		"--scenario sybil --sybil-ports 60":    {"roughly 324 nodes (rough range: 300 to 360)", "Warning (crowded_ip)", "127.1.1.47 (20 ports)"},
		"--scenario clusters --family random":  {"300 nodes (exact"},
	} {
		seed := startGnutellaSim(t, append(strings.Fields(flags), "--nodes", "300")...)
		stdout, _ := expect(t, 0, "crawl", "--seed", seed, "--workers", "64", "--timeout", "1m")
		for i, want := range wants {
			if !strings.Contains(stdout, want) || i == 0 && !strings.HasPrefix(stdout, "Size of gnutella: "+want) {
				t.Errorf("%s: no %q in:\n%s", flags, want, stdout)
			}
		}
	}
}

func TestASampleOfSkycoinsCachesIsARangeAndNotTheBudget(t *testing.T) {
	if !sim.SharesSocket {
		t.Skip("needs all of 127.0.0.0/8")
	}
	seed := startGnutellaSim(t, "--network", "skycoin", "--strict", "--nodes", "3000")
	got := result[crawl.Summary](t, "crawl", "--network", "skycoin", "--seed", seed, "--budget", "500", "--precision", "1%", "--timeout", "1m")
	if s := got.Size; s.Basis != size.Rough || s.Warnings[0].Code != size.OneWayLists || s.Nodes < 2000 || s.Nodes > 4500 || got.Estimate.Low == got.Estimate.High {
		t.Errorf("size %+v, estimate %v", s, got.Estimate)
	}
}

func TestWrongSizeAndScenarioFlagsAreNamed(t *testing.T) {
	for call, want := range map[string]string{
		"crawl --seed 127.0.0.1:1 --precision 10":                 "such as 10%",
		"crawl --seed 127.0.0.1:1 --ports-per-ip=-1":              "--ports-per-ip",
		"crawl --nats nats://127.0.0.1:1 --job a --precision 10%": "--precision cannot go with --job",
		"sim --list-length 5":                                     "--list-length needs --scenario cut-lists",
		"sim --scenario stale-caches --stale 1":                   "--stale must be",
		"sim --family ring":                                       "small-world",
	} {
		if _, stderr := expect(t, 2, strings.Fields(call)...); !strings.Contains(stderr, want) {
			t.Errorf("%s: no %q in %s", call, want, stderr)
		}
	}
}
