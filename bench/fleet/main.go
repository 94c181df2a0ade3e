// Command fleet measures how a shared crawl gains from more workers, where the
// nodes' latency is the limit. It runs NATS within itself.
//
//	go run ./bench/fleet
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/sys/child"
)

const (
	nodes   = 20_000
	latency = 100 * time.Millisecond
	atOnce  = 128 // visits of each process
	target  = 2.4
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench/fleet:", err)
		os.Exit(1)
	}
}

func run() error {
	r, err := rig.New(context.Background())
	if err != nil {
		return err
	}
	defer r.Close()
	broker, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: r.Dir, NoLog: true, NoSigs: true,
	})
	if err != nil {
		return err
	}
	broker.Start()
	defer broker.Shutdown()
	if !broker.ReadyForConnections(time.Minute) {
		return errors.New("the NATS server did not start")
	}
	sim, err := rig.Start(rig.Anywhere, r.Horizond, "sim", "--nodes", strconv.Itoa(nodes), "--latency", latency.String())
	if err != nil {
		return err
	}
	defer sim.Kill()
	seed, err := sim.Await(`ready (\S+)\n`)
	if err != nil {
		return err
	}
	return compare(r.Horizond, seed, broker.ClientURL())
}

func compare(horizond, seed, nats string) error {
	fmt.Printf("%d nodes that answer after %v; %d visits at once in each process\n", nodes, latency, atOnce)
	var seconds [3]float64
	for i, c := range []struct {
		name      string
		processes int
		flags     []string
	}{
		{"without NATS", 1, nil},
		{"one worker", 1, []string{"--nats", nats, "--job", "one"}},
		{"three workers", 3, []string{"--nats", nats, "--job", "three"}},
	} {
		start := time.Now()
		args := append([]string{"crawl", "--json", "--seed", seed, "--workers", strconv.Itoa(atOnce)}, c.flags...)
		if err := runWorkers(c.processes, horizond, args); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		seconds[i] = time.Since(start).Seconds()
		fmt.Printf("%-14s %5.1f s %6.0f visits/s\n", c.name, seconds[i], nodes/seconds[i])
	}
	gain := seconds[1] / seconds[2]
	fmt.Printf("three workers are %.2f times as fast as one, and %.2f times as fast as a crawl without NATS\n", gain, seconds[0]/seconds[2])
	if gain < target {
		return fmt.Errorf("the target is %v times", target)
	}
	return nil
}

// runWorkers returns when all its processes have ended, each with the whole count.
func runWorkers(processes int, horizond string, args []string) error {
	var workers []*child.Process
	for range processes {
		p, err := rig.Start(rig.Anywhere, horizond, args...)
		if err != nil {
			return err
		}
		defer p.Kill()
		workers = append(workers, p)
	}
	for _, p := range workers {
		p.Wait()
		line, err := p.Await(`(?m)^\{.*\}$`)
		if err != nil {
			return err
		}
		var summary crawl.Summary
		if err := json.Unmarshal([]byte(line), &summary); err != nil {
			return err
		}
		if summary.Reachable != nodes {
			return fmt.Errorf("reached %d of %d nodes", summary.Reachable, nodes)
		}
	}
	return nil
}
