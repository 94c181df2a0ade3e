package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/demo"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/testutil"
)

func directNodes(h web.Horizon) (nodes []int) {
	for _, hop := range h.Hops {
		nodes = append(nodes, int(hop.Direct.Nodes))
	}
	return nodes
}

func TestDemoMeasuresRealTopologies(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{
		"08": "[10 317 1267 3367 1257 80 0], crawled 6299 and 20776",
		"04": "[17 183 2075 5622 2819 145 14], crawled 10876 and 39994",
		"31": "[23 296 2613 16163 30719 12421 323], crawled 62561 and 147878",
	} {
		if name != "08" && testutil.Race() {
			continue
		}
		r := result[demoResult](t, "demo", "--topology", testutil.Data(t, "topologies/p2p-Gnutella"+name+".txt"))
		if got := fmt.Sprintf("%v, crawled %d and %d", directNodes(r.Horizon), r.Crawl.Reachable, r.Crawl.Edges); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
		if r.AtLeast.Sharing != r.Direct.Sharing || r.Horizon.Horizon.Sharing <= r.AtLeast.Sharing || r.Sample.Estimate == nil {
			t.Errorf("%s: at least %v, horizon %v, estimate %v", name, r.AtLeast, r.Horizon.Horizon, r.Sample.Estimate)
		}
	}
}

func TestDemoAsAnotherNode(t *testing.T) {
	path := filepath.Join(t.TempDir(), "line.csv")
	if err := os.WriteFile(path, []byte("from;to\na;b\nb;c\nc;d\nx;y\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	r := result[demoResult](t, "demo", "--topology", path, "--as", "b")
	if !slices.Equal(r.Truth, []int{2, 1}) || !slices.Equal(directNodes(r.Horizon), []int{2, 1, 0, 0, 0, 0, 0}) || r.Crawl.Reachable != 4 {
		t.Errorf("got %+v", r)
	}
	if _, stderr := expect(t, 2, "demo", "--topology", path, "--as", "z"); !strings.Contains(stderr, `no node "z"`) {
		t.Error(stderr)
	}
}

func TestDemoFailsOnADifference(t *testing.T) {
	var r demoResult
	r.Hops = []counters.Hop{{Hop: 1, Direct: counters.Direct{Nodes: 2}}, {Hop: 2}}
	r.Crawl.Reachable, r.Crawl.Edges = 3, 2
	for i, truth := range []demo.Truth{{Hops: []int{2}, Nodes: 3, Edges: 2}, {Hops: []int{2, 1}, Nodes: 3, Edges: 2}, {Hops: []int{2}, Nodes: 3, Edges: 3}} {
		if err := r.differsFrom(truth); (err == nil) != (i == 0) {
			t.Errorf("%+v: %v", truth, err)
		}
	}
}

func TestDemoKeepsChurning(t *testing.T) {
	t.Parallel()
	p := start(t, "demo", "--nodes", "200", "--keep", "--http", "127.0.0.1:0")
	base := p.stdout.await(t, `(?s)full crawl  200 nodes.*at least.*Dashboard: http://(\S+)/`)
	var most uint64
	testutil.Eventually(t, "the horizon to fill and then shrink", func() bool {
		sharing := fetchAPI[web.Horizon](t, base, "horizon").Reported.Sharing
		most = max(most, sharing)
		return sharing < most
	})
	if code := p.interrupt(); code != 0 {
		t.Errorf("exit %d: %s", code, &p.stderr)
	}
}
