package main

import (
	"encoding/json"
	"net"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil/natstest"
	"github.com/horizond/horizond/wire"
)

func deployed(name string) string { return string(orPanic(os.ReadFile("../../deploy/" + name))) }

func runPromtool(t *testing.T, stdin string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), installed(t, "promtool"), args...)
	cmd.Stdin = strings.NewReader(stdin)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %v: %v\n%s", args, err, out)
	}
}

func TestAlertRules(t *testing.T) {
	t.Parallel()
	runPromtool(t, "", "test", "rules", "../../deploy/prometheus/alerts_test.yml")
}

// grafanaQueries returns the dashboard's queries, as Grafana would send them for instance.
func grafanaQueries(t *testing.T, instance string) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal([]byte(deployed("grafana/dashboards/horizond.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	variables := strings.NewReplacer("$instance", instance, "$network", "gnutella", "$__rate_interval", "1m")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, variables.Replace(target.Expr))
		}
	}
	return append(queries, "horizond_build_info", "horizond_crawl_interval_seconds") // which list the instances and the networks
}

// alertQueries makes each alert's comparison yield 0 or 1, so that a healthy server gives data too.
func alertQueries() (queries []string) {
	for _, m := range regexp.MustCompile(`expr: (.+ (?:==|<)) (.+)`).FindAllStringSubmatch(deployed("prometheus/alerts.yml"), -1) {
		queries = append(queries, m[1]+" bool "+m[2])
	}
	return queries
}

// startPrometheus runs the deployed configuration against target, only faster.
func startPrometheus(t *testing.T, program, target string) (addr string) {
	dir := t.TempDir()
	writeInto(t, dir, "alerts.yml", deployed("prometheus/alerts.yml"))
	config := strings.NewReplacer("127.0.0.1:8346", target, "15s", "1s").Replace(deployed("prometheus/prometheus.yml"))
	free := orPanic(net.Listen("tcp", "127.0.0.1:0"))
	_ = free.Close()
	startProgram(t, program, "--config.file", writeInto(t, dir, "prometheus.yml", config),
		"--storage.tsdb.path", dir, "--web.listen-address", free.Addr().String()).stderr.await(t, "Server is ready")
	return free.Addr().String()
}

func TestPrometheusAnswersEveryQuery(t *testing.T) {
	t.Parallel()
	program := installed(t, "prometheus")
	seeds := writeInto(t, t.TempDir(), "seeds.txt", startGnutellaSim(t, "--nodes", "40", "--modern", "0.5",
		"--scenario", "churn", "--session-median", "2s", "--session-shape", "1"))
	_, ethereum := startSim(t, "--network", "discv4", "--nodes", "8") // for the panels of chains
	w := startWatched(t, "--watch", "discv4="+ethereum, "--seeds", seeds, "--links", "16", "--crawl-every", "300ms", "--chat", "--nats", natstest.Start(t).URL)
	tooShort := wire.AppendVendor(nil, wire.NewGUID(), wire.VendorHorizonPing, nil) // for the panel of drops
	if err := w.link("test", 0, 1).Send(tooShort); err != nil {
		t.Fatal(err)
	}
	prometheus := startPrometheus(t, program, w.http)

	type answer struct {
		Data struct{ Result []json.RawMessage }
	}
	hasData := func(a answer) bool { return len(a.Data.Result) > 0 }
	alerts := alertQueries()
	if want := strings.Count(deployed("prometheus/alerts.yml"), "- alert:"); len(alerts) != want {
		t.Fatalf("found the queries of %d alerts among %d", len(alerts), want)
	}
	for _, query := range append(grafanaQueries(t, w.http), alerts...) {
		awaitReply(watched{t: t, http: prometheus}, "query?query="+url.QueryEscape(query), hasData)
	}
	runPromtool(t, w.get("/metrics"), "check", "metrics")
}
