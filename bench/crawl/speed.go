package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
)

const (
	rateNodes = 50_000
	rounds    = 5
)

var bareWorkers = []int{16, 64, crawl.DefaultWorkers}

// rate runs the crawl and the bare loop in turns.
func (b bench) rate() error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	seed, stop, err := b.sim("--nodes", strconv.Itoa(rateNodes))
	if err != nil {
		return err
	}
	defer stop()
	floors := make([][]float64, len(bareWorkers))
	var rates []float64
	for range rounds {
		for i, workers := range bareWorkers {
			loop, err := measure(self, "bare", seed, strconv.Itoa(workers))
			if err != nil {
				return err
			}
			floors[i] = append(floors[i], loop.perSecond())
		}
		o, err := b.crawl(seed)
		if err != nil {
			return err
		}
		rates = append(rates, o.perSecond())
	}
	fmt.Printf("crawl, default workers: %.0f visits/s\n", rig.SpreadOf(rates).Median)
	for i, workers := range bareWorkers {
		var ratios []float64
		for round, rate := range rates {
			ratios = append(ratios, rate/floors[i][round])
		}
		ratio := rig.SpreadOf(ratios)
		fmt.Printf("bare loop, %d workers: %.0f visits/s; the crawl has %.2f (%.2f to %.2f) of that\n",
			workers, rig.SpreadOf(floors[i]).Median, ratio.Median, ratio.Min, ratio.Max)
	}
	return nil
}

func (b bench) latency() error {
	const latency = 200 * time.Millisecond
	seed, stop, err := b.sim("--nodes", "100000", "--latency", latency.String())
	if err != nil {
		return err
	}
	defer stop()
	for _, workers := range []int{crawl.DefaultWorkers / 2, crawl.DefaultWorkers} {
		o, err := b.crawl(seed, "--workers", strconv.Itoa(workers))
		if err != nil {
			return err
		}
		fmt.Printf("%d workers, latency %v: %.0f visits/s, %.2f of workers ÷ latency\n",
			workers, latency, o.perSecond(), o.perSecond()*latency.Seconds()/float64(workers))
	}
	return nil
}

// bare dials, writes, reads and closes once for each node. It parses nothing,
// sets no deadline and knows all addresses from the start.
func bare(seed, workerCount string) error {
	workers, _ := strconv.Atoi(workerCount)
	addr, err := netip.ParseAddrPort(seed)
	if err != nil {
		return err
	}
	var addrs []string
	for ip := addr.Addr(); len(addrs) < rateNodes; ip = ip.Next() {
		if last := ip.As4()[3]; last != 0 && last != 255 {
			addrs = append(addrs, netip.AddrPortFrom(ip, addr.Port()).String())
		}
	}
	var next atomic.Int64
	var group errgroup.Group
	start := time.Now()
	for range workers {
		group.Go(func() (err error) {
			reply := make([]byte, 16<<10)
			for i := next.Add(1); i <= rateNodes && err == nil; i = next.Add(1) {
				err = exchange(addrs[i-1], reply)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(crawl.Summary{Reachable: rateNodes, Seconds: time.Since(start).Seconds()})
}

var request = []byte("GNUTELLA CONNECT/0.6\r\nCrawler: 0.1\r\n\r\n")

func exchange(addr string, reply []byte) error {
	conn, err := (&net.Dialer{KeepAlive: -1}).Dial("tcp", addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Write(request)
	if err == nil {
		_, err = conn.Read(reply)
	}
	return err
}

func (b bench) scale() error {
	var first float64
	for _, nodes := range []int{100_000, 1_000_000} {
		seed, stop, err := b.sim("--nodes", strconv.Itoa(nodes))
		if err != nil {
			return err
		}
		o, err := b.crawl(seed, "--out", filepath.Join(b.Dir, "crawl.jsonl"))
		stop()
		if err != nil {
			return err
		}
		if o.Reachable != nodes {
			return fmt.Errorf("reached %d of %d nodes", o.Reachable, nodes)
		}
		first = cmp.Or(first, o.perSecond())
		fmt.Printf("%d nodes, %d edges: %.1f s, %.0f visits/s (%.2f of the first), at most %d MiB\n",
			nodes, o.Edges, o.Seconds, o.perSecond(), o.perSecond()/first, o.peak>>20)
	}
	return nil
}

// against runs this build and another in turns.
func (b bench) against(other string) error {
	seed, stop, err := b.sim("--nodes", strconv.Itoa(rateNodes))
	if err != nil {
		return err
	}
	defer stop()
	var ratios []float64
	for range rounds {
		theirs, err := measure(other, "crawl", "--json", "--seed", seed)
		if err != nil {
			return err
		}
		ours, err := b.crawl(seed)
		if err != nil {
			return err
		}
		ratios = append(ratios, ours.perSecond()/theirs.perSecond())
		fmt.Printf("%.0f visits/s and %d MiB, against %.0f and %d\n", ours.perSecond(), ours.peak>>20, theirs.perSecond(), theirs.peak>>20)
	}
	ratio := rig.SpreadOf(ratios)
	fmt.Printf("this build has %.2f (%.2f to %.2f) times the other's rate\n", ratio.Median, ratio.Min, ratio.Max)
	return nil
}
