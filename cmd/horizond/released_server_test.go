package main

import (
	"io"
	"maps"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
	"github.com/horizond/horizond/internal/testutil/released"
)

// fullServer has every feature on, and a simulated network around it, so that
// it shows every field and metric.
type fullServer struct {
	watched
	seed    string
	records string // the path of a crawl's files, less the extension
}

func startFullServer(t *testing.T, args ...string) fullServer {
	t.Helper()
	network := start(t, "sim", "--nodes", "60", "--two-tier", "--dead", "0.15", "--busy", "0.15", "--modern", "0.5")
	seed, dir := network.stdout.await(t, `ready (\S+)\n`), t.TempDir()
	server := startWatched(t, append([]string{
		"--seeds", writeInto(t, dir, "seeds.txt", seed), "--links", "6", "--crawl-every", "2s", "--loops", "1",
		"--chat", "--skycoin-listen", "127.0.0.1:0", "--uftt", "127.0.0.1:0", "--nats", natstest.Start(t).URL, "--name", "oslo",
	}, args...)...)
	// Which simulated nodes it links to is chance, so these links send what only some
	// would. It takes three to agree on the server's address.
	for range 3 {
		link := dialRaw(t, server.addr)
		_, _ = io.WriteString(link, "GNUTELLA CONNECT/0.6\r\nVendor-Message: 0.1\r\nX-Features: HSEP/0.2\r\nRemote-IP: 127.0.0.1\r\n\r\n")
		link.step()
		_, _ = io.WriteString(link, rawOK+"\r\n\r\n")
		_, _ = link.Write(testutil.Hex(
			rawGUID, "cd 01 00 18000000  0100000000000000 0500000000000000 3200000000000000", // HSEP
			rawGUID, "31 01 00 09000000  42454152 0400 0100 03", // Hops Flow
			rawGUID, "31 01 00 15000000  42454152 0600 0100 01 01000000 00000000 00000000", // Horizon Pong
		))
	}
	return fullServer{server, seed, filepath.Join(dir, "records")}
}

// exampleCalls gives for each command with --json the arguments that between
// them make it print every field. The commands run in the order of their names.
func exampleCalls(s fullServer) map[string][][]string {
	const ping = rawGUID + "00010000000000"
	return map[string][][]string{
		"ask horizon":   {{s.addr}},
		"ask peers":     {{s.addr}},
		"ask reachable": {{s.addr}},
		"backup":        {{s.records + "-copy", "--data", "testdata/released/data-7a03d87"}},
		"crawl":         {{"--seed", s.seed, "--out", s.records + ".jsonl"}, {"--seed", s.seed, "--out", s.records + ".csv"}},
		"decode":        {{"--network", "gnutella", ping + ping[:40]}},
		"demo":          {{"--nodes", "30"}},
		"load":          {{"--links", "2", "--peers", "100", "--rate", "500", "--duration", "300ms", "--warmup", "0s"}},
		"report":        {{s.records + ".jsonl", s.records + ".csv"}},
	}
}

// describeHTTP notes the routes that the server's own OpenAPI file lists, and
// those beside the API, with what they return.
func (s fullServer) describeHTTP(facts released.Facts) {
	routes := []string{"/", "/healthz", "/metrics", "/debug/pprof/", "/api/v1/openapi.yaml", "/api/v1/history?format=csv", "/api/v1/peers?limit=x"}
	spec := must(openapi3.NewLoader().LoadFromData([]byte(s.get("/api/v1/openapi.yaml"))))
	for path, item := range spec.Paths.Map() {
		facts.Add("route " + path)
		for _, p := range item.Get.Parameters {
			facts.Add("route "+path, "?"+p.Value.Name)
		}
		if !strings.Contains(path, "{") {
			routes = append(routes, path)
		}
		if item.Get.Parameters.GetByInAndName("query", "limit") != nil {
			routes = append(routes, path+"?limit=1") // which gives `next` a value
		}
	}
	for _, route := range routes {
		res, err := http.Get("http://" + s.http + route)
		check(err)
		body := string(must(io.ReadAll(res.Body)))
		_ = res.Body.Close()
		if res.StatusCode >= http.StatusInternalServerError {
			continue
		}
		route = strings.TrimSuffix(route, "?limit=1")
		media, _, _ := strings.Cut(res.Header.Get("Content-Type"), ";")
		facts.Add("route "+route, res.Status[:3], media)
		if media == "application/json" {
			check(facts.AddJSON(route, body))
		} else if route == "/metrics" {
			facts.AddMetrics(body)
		}
	}
	// Whether one link names most of the peers is chance.
	maps.DeleteFunc(facts, func(thing string, _ []string) bool { return strings.Contains(thing, "$.main_source") })
}
