package main

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func jobArgs(broker *natstest.Server, args ...string) []string {
	return append([]string{"crawl", "--nats", broker.URL, "--job", "test", "--workers", "64", "--timeout", "1m"}, args...)
}

// expectSameSummary waits for the workers, which must all have reached that many nodes.
func expectSameSummary(t *testing.T, reachable int, workers ...*process) {
	t.Helper()
	for _, p := range workers {
		var got crawl.Summary
		if code := p.wait(); code != 0 || json.Unmarshal([]byte(p.stdout.String()), &got) != nil ||
			got.Reachable != reachable || got.Size == nil || got.Size.Answering != reachable {
			t.Fatalf("want %d reachable; exit %d: %s%s", reachable, code, &p.stdout, &p.stderr)
		}
		if p.stdout.String() != workers[0].stdout.String() {
			t.Errorf("the summaries differ:\n%s%s", &workers[0].stdout, &p.stdout)
		}
	}
}

// startWaitingWorker returns once a worker without seeds waits for the job.
func startWaitingWorker(t *testing.T, broker *natstest.Server, args ...string) *process {
	t.Helper()
	p := start(t, jobArgs(broker, append(args, "--json", "--job-lease=1m")...)...)
	p.stderr.await(t, "waiting for a worker with seeds")
	return p
}

func TestABrokenWorkerSpoilsNoCount(t *testing.T) {
	t.Parallel()
	seed, broker := startGnutellaSim(t, "--nodes", "400", "--latency", "100ms"), natstest.Start(t)
	broken := startWaitingWorker(t, broker, "--timeout", "1ms")
	expectSameSummary(t, 400, start(t, jobArgs(broker, "--json", "--seed", seed)...), broken)
	expectText(t, broken.stderr.String(), "check its network")
}

// The slow worker would need over 16 minutes for a second address.
func TestASlowWorkerHoldsUpNobody(t *testing.T) {
	t.Parallel()
	seed, broker := startGnutellaSim(t, "--nodes", "400", "--latency", "100ms"), natstest.Start(t)
	slow := startWaitingWorker(t, broker, "--rate", "0.001")
	expectSameSummary(t, 400, start(t, jobArgs(broker, "--json", "--job-lease=1h", "--seed", seed)...), slow)
}

func TestADeadSeedLeavesTheJobOpen(t *testing.T) {
	t.Parallel()
	seed, broker := startGnutellaSim(t, "--nodes", "50"), natstest.Start(t)
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer mute.Close()
	go func() {
		for conn, err := mute.Accept(); err == nil; conn, err = mute.Accept() {
			_ = conn.Close()
		}
	}()
	waiting := startWaitingWorker(t, broker)
	_, stderr := expect(t, exitFailure, jobArgs(broker, "--job-lease=1m", "--seed", mute.Addr().String())...)
	expectText(t, stderr, "no seed answered", "stays open")
	expectSameSummary(t, 50, start(t, jobArgs(broker, "--json", "--seed", seed)...), waiting)
}

func TestAnOldResultSaysSoAndCanBeDeleted(t *testing.T) {
	t.Parallel()
	old, next, broker := startGnutellaSim(t, "--nodes", "20"), startGnutellaSim(t, "--nodes", "30"), natstest.Start(t)
	if stdout, _ := expect(t, 0, jobArgs(broker, "--seed", old)...); strings.Contains(stdout, "old result") {
		t.Errorf("a new result: %s", stdout)
	}
	stdout, _ := expect(t, 0, jobArgs(broker, "--seed", next)...)
	expectText(t, stdout, "old result", "--job-delete")
	stdout, _ = expect(t, 0, jobArgs(broker, "--json")...)
	expectText(t, stdout, `"stored_result"`, `"reachable":20`)

	expect(t, 0, jobArgs(broker, "--job-delete")...)
	if info, err := jetStream(t, broker).AccountInfo(t.Context()); err != nil || info.Streams != 1 {
		t.Errorf("want only the bucket to be left: %+v, %v", info, err)
	}
	expectSameSummary(t, 30, start(t, jobArgs(broker, "--json", "--seed", next)...))
}

func TestDeletingAJobEndsItsWorkers(t *testing.T) {
	t.Parallel()
	seed, broker := startGnutellaSim(t, "--nodes", "20"), natstest.Start(t)
	out := filepath.Join(t.TempDir(), "out.jsonl")
	worker := start(t, jobArgs(broker, "--seed", seed, "--rate", "0.001", "--job-lease=2s", "--out", out)...)
	awaitFile(t, out)
	expect(t, 0, jobArgs(broker, "--job-delete")...)
	if code := worker.wait(); code != exitFailure || !strings.Contains(worker.stderr.String(), "was deleted") {
		t.Errorf("exit %d: %s", code, &worker.stderr)
	}
}

func awaitFile(t *testing.T, path string) {
	t.Helper()
	testutil.Eventually(t, path, func() bool {
		info, err := os.Stat(path)
		return err == nil && info.Size() > 0
	})
}

func TestAnAccountThatRequiresMaxBytes(t *testing.T) {
	t.Parallel()
	conf := writeInto(t, t.TempDir(), "nats.conf", `
		accounts { A { jetstream { max_file: 20MB, max_bytes_required: true }, users [{user: a, password: a}] } }
		no_auth_user: a`)
	broker := natstest.Start(t, func(o *server.Options) {
		if err := o.ProcessConfigFile(conf); err != nil {
			t.Fatal(err)
		}
	})
	seed := startGnutellaSim(t, "--nodes", "300")
	for _, name := range []string{"a", "b", "c", "d", "e", "f"} { // each must free what it reserved
		expectSameSummary(t, 300, start(t, jobArgs(broker, "--json", "--seed", seed, "--job", name)...))
	}
	_, stderr := expect(t, exitFailure, jobArgs(broker, "--seed", seed, "--job-lease=1s", "--job-max-bytes=2kB")...)
	expectText(t, stderr, "log is full", "--job-max-bytes")
	expectSameSummary(t, 300, start(t, jobArgs(broker, "--json", "--job-max-bytes=1MB")...))
}

func jetStream(t *testing.T, broker *natstest.Server) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(broker.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	if err != nil {
		t.Fatal(err)
	}
	return js
}

// storeFormat1 leaves in NATS what the first release would.
func storeFormat1(t *testing.T, js jetstream.JetStream, finished bool, entries ...string) {
	t.Helper()
	must := func(_ any, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx := t.Context()
	must(js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: "horizond_crawls"}))
	must(js.Publish(ctx, "$KV.horizond_crawls.test", []byte(`{"format":1,"id":"255","network":"gnutella","scopes":2,"exclude":null,`+
		`"lease_ns":30000000000,"keep_ns":3600000000000,"finished":`+strconv.FormatBool(finished)+`}`)))
	for part, retention := range map[string]jetstream.RetentionPolicy{"log": jetstream.LimitsPolicy, "queue": jetstream.WorkQueuePolicy} {
		must(js.CreateStream(ctx, jetstream.StreamConfig{
			Name: "horizond_crawl_00000000000000ff_" + part, Subjects: []string{"horizond.crawl.00000000000000ff." + part}, Retention: retention,
		}))
	}
	packer, _ := zstd.NewWriter(nil)
	for _, e := range entries {
		must(js.Publish(ctx, "horizond.crawl.00000000000000ff.log", packer.EncodeAll([]byte(e), nil)))
	}
}

func TestJobsOfFormat1OpenWholeAndFinish(t *testing.T) {
	t.Parallel()
	seed := startGnutellaSim(t, "--nodes", "50")
	entries := []string{
		`{"format":1,"seeds":["127.9.0.1:1"]}`,
		`{"format":1,"records":[{"addr":"127.9.0.1:1","status":"ok","error":"","agent":"Old/1","peers":["127.9.0.2:1","` + seed + `"],"leaves":["127.9.0.3:1"],"rtt_ms":1.5}]}`,
		`{"format":1,"working":[2]}`,
		`{"format":1,"records":[{"addr":"127.9.0.2:1","status":"unreachable","error":"timeout","agent":"","peers":null,"leaves":null,"rtt_ms":0}]}`,
		`{"format":1,"records":[{"addr":"` + seed + `","status":"busy","error":"","agent":"Old/2","peers":[],"leaves":[],"rtt_ms":2}]}`,
	}
	for finished, reachable := range map[bool]int{true: 2, false: 51} {
		broker := natstest.Start(t)
		js := jetStream(t, broker)
		if finished {
			storeFormat1(t, js, true, entries...)
		} else {
			storeFormat1(t, js, false, entries[:4]...)
		}
		got := result[crawl.Summary](t, jobArgs(broker)...)
		if got.Reachable != reachable || got.Errors["timeout"] != 1 || got.Leaves != 1 || got.Agents["Old/1"] != 1 || got.Estimate == nil {
			t.Errorf("finished %v: %+v", finished, got)
		}
		expect(t, 0, jobArgs(broker, "--job-delete")...)
		if info, err := js.AccountInfo(t.Context()); err != nil || info.Streams != 1 {
			t.Errorf("want only the bucket to be left: %+v, %v", info, err)
		}
	}
}
