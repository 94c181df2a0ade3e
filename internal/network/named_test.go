package network_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/crawl/shared"
	"github.com/horizond/horizond/internal/daemon"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

// ring is a network of named nodes, each of which lists two neighbours on either side. A node has two addresses, one
// known to each side. Odd nodes answer only at the second, so those that are named from the wrong side fail at first.
type ring struct{}

const ringSize = 40

func member(n, address int) node.Node {
	n = (n + ringSize) % ringSize
	addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 1, byte(address), byte(1 + n)}), 1)
	return node.Node{Key: node.Named(fmt.Sprint("node", n)), Addrs: []netip.AddrPort{addr}}
}

func (ring) Visit(_ context.Context, _ crawl.Dialer, to node.Node) (res crawl.Result, err error) {
	var n int
	_, _ = fmt.Sscanf(to.Key.Name, "node%d", &n)
	for _, addr := range to.Addrs {
		if n%2 == 0 || addr == member(n, 2).Addrs[0] {
			res = crawl.Result{Addr: addr, Agent: "Ring/1", Nodes: []node.Node{member(n+1, 1), member(n+2, 1), member(n-1, 2), member(n-2, 2)}}
			for _, other := range res.Nodes {
				res.Peers = append(res.Peers, other.Key)
			}
			return res, nil
		}
	}
	return res, crawl.Refused
}

var (
	ringConfig = crawl.Config{Name: "ring", Protocol: ring{}, Workers: 4}
	ringSeeds  = []node.Node{member(0, 1)}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantWholeRing(t *testing.T, r crawl.Report, path string) {
	t.Helper()
	if r.Discovered != ringSize || r.Unreachable != 0 || r.Size.Nodes != ringSize || r.Size.Basis != size.Exact {
		t.Errorf("got %+v with size %+v", r.Summary, r.Size)
	}
	var names []string
	if err := record.Read(bytes.NewReader(must(os.ReadFile(path))), func(rec record.Record) { names = append(names, rec.Key().Name) }); err != nil {
		t.Fatal(err)
	}
	if slices.Sort(names); len(names) != ringSize || len(slices.Compact(names)) != ringSize {
		t.Errorf("%s has records of %v", path, names)
	}
}

func crawlRing(t *testing.T, path string) crawl.Report {
	job := crawl.New(ringConfig, ringSeeds)
	if err := job.Create(path); err != nil {
		t.Fatal(err)
	}
	return must(job.Run(t.Context()))
}

func TestNamedNodesAreCrawledAndReportedOnceEach(t *testing.T) {
	for _, name := range []string{"ring.jsonl", "ring.csv", "ring.graphml"} {
		path := filepath.Join(t.TempDir(), name)
		wantWholeRing(t, crawlRing(t, path), path)
		r := must(report.Build(t.Context(), []string{path}, report.Config{Logger: slog.Default()}))
		if len(r.Networks) != 1 || r.Networks[0].Up != ringSize || *r.Networks[0].Known != ringSize || r.Crawls[0].Size.Nodes != ringSize {
			t.Errorf("the report of %s is %+v", name, r)
		}
	}
}

func TestNamedNodesAreResumed(t *testing.T) {
	dir := t.TempDir()
	whole, part := filepath.Join(dir, "whole.jsonl"), filepath.Join(dir, "part.jsonl")
	crawlRing(t, whole)
	lines := bytes.SplitAfter(must(os.ReadFile(whole)), []byte("\n"))
	if err := os.WriteFile(part, bytes.Join(lines[:10], nil), 0o666); err != nil {
		t.Fatal(err)
	}
	job := crawl.New(ringConfig, nil)
	if err := job.Resume(part); err != nil {
		t.Fatal(err)
	}
	wantWholeRing(t, must(job.Run(t.Context())), part)
}

func TestNamedNodesAreShared(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	for _, worker := range []string{"first", "second"} {
		t.Run(worker, func(t *testing.T) {
			t.Parallel()
			conn, path := must(nats.Connect(url)), filepath.Join(t.TempDir(), "ring.jsonl")
			defer conn.Close()
			job := must(shared.Join(t.Context(), conn, shared.Config{Name: "ring", Crawl: ringConfig, Seeds: ringSeeds, Lease: time.Minute, Keep: time.Hour}))
			if err := job.Create(path); err != nil {
				t.Fatal(err)
			}
			wantWholeRing(t, must(job.Run(t.Context())), path)
		})
	}
}

func TestNamedNodesAreStoredOnceEach(t *testing.T) {
	cfg := daemon.Config{Engine: engine.DefaultConfig(), Data: t.TempDir(), HTTP: daemon.None, Logger: slog.New(slog.DiscardHandler)}
	cfg.Engine.Listen, cfg.Engine.Logger = "127.0.0.1:0", cfg.Logger
	cfg.Schedule = daemon.Schedule{
		Every:   new(50 * time.Millisecond),
		Watches: []daemon.Watch{{Network: network.Network{Name: "ring", Title: "Ring", Crawler: ring{}}, Seeds: ringSeeds}},
	}
	server := must(daemon.Start(t.Context(), cfg))
	defer server.Close()
	testutil.Eventually(t, "two stored crawls", func() bool {
		return len(must(server.Census().Trend("ring", time.Now().Add(-time.Hour), time.Now().Add(time.Hour), 1000))) > 1
	})
	nodes := must(server.Census().Nodes(census.Query{Limit: 10 * ringSize})).Nodes
	if up := server.Census().Overviews()[0].Up; len(nodes) != ringSize || up != ringSize {
		t.Errorf("%d nodes are stored, and %d are up", len(nodes), up)
	}
}
