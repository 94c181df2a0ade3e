package main

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/horizond/horizond/internal/testutil/natstest"
)

// A replicated bucket answers a write that another has overtaken with the code 10164, in place of 10071. A cluster
// does so only while the other write is in flight, so here a relay changes the code.
func TestWorkersFinishAJobInAReplicatedBucket(t *testing.T) {
	t.Parallel()
	broker := strings.TrimPrefix(natstest.Start(t).URL, "nats://")
	relay, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer relay.Close()
	var conflicts atomic.Int32
	serve := func(worker net.Conn) {
		defer worker.Close()
		server, err := net.Dial("tcp", broker)
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(server, worker)
			_ = server.Close()
		}()
		for replies := bufio.NewReader(server); err == nil; {
			var line []byte
			line, err = replies.ReadBytes('\n')
			conflicts.Add(int32(bytes.Count(line, []byte(`"err_code":10071`))))
			_, _ = worker.Write(bytes.ReplaceAll(line, []byte(`"err_code":10071`), []byte(`"err_code":10164`)))
		}
	}
	go func() {
		for worker, err := relay.Accept(); err == nil; worker, err = relay.Accept() {
			go serve(worker)
		}
	}()

	seed := startGnutellaSim(t, "--nodes", "20", "--latency", "300ms")
	args := []string{"crawl", "--nats", "nats://" + relay.Addr().String(), "--job", "replicated", "--seed", seed}
	for _, worker := range []*process{start(t, args...), start(t, args...)} {
		if code := worker.wait(); code != 0 || strings.Contains(worker.stderr.String(), "wrong last sequence") {
			t.Errorf("exit %d: %s", code, &worker.stderr)
		}
	}
	if conflicts.Load() == 0 {
		t.Error("no write was overtaken")
	}
}
