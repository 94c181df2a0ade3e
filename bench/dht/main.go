// Command dht measures how well and how fast horizond sizes the Mainline DHT.
//
//	go run ./bench/dht accuracy [-runs 100] [-nodes N]  estimates of simulated networks, in memory
//	go run ./bench/dht time [-runs 40] [-nodes N]       how long a paced estimate takes, on a fake clock
//	go run ./bench/dht full [-nodes 1000000]            a full crawl, beside a bare loop
//	go run ./bench/dht real [-runs 5] [-nodes 400]      real libtorrent nodes
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"regexp"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/dht"
	"github.com/horizond/horizond/internal/node"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench/dht:", err)
		os.Exit(1)
	}
}

var errUsage = errors.New("the parts are accuracy, time, full and real")

func run(args []string) error {
	if len(args) == 0 {
		return errUsage
	}
	flags := flag.NewFlagSet(args[0], flag.ExitOnError)
	nodes := flags.Int("nodes", 0, "size of the network")
	runs := flags.Int("runs", 0, "estimates to make of each network")
	only := flags.String("faults", "", "accuracy: only the rows whose faults start so")
	queries := flags.Int("queries", 0, "accuracy: only this budget")
	binary := flags.String("horizond", "", "full: a binary to use, rather than building one")
	_ = flags.Parse(args[1:]) // exits on an error
	switch args[0] {
	case "accuracy":
		asTest(func(t *testing.T) { accuracy(t, cmp.Or(*nodes, 1_000_000), cmp.Or(*runs, 100), *queries, *only) })
	case "time":
		asTest(func(t *testing.T) { timing(t, cmp.Or(*nodes, 5_000_000), cmp.Or(*runs, 40)) })
	case "full":
		return full(cmp.Or(*nodes, 1_000_000), *binary)
	case "real":
		return realNodes(cmp.Or(*nodes, 400), cmp.Or(*runs, 5))
	case "bare": // this program, started by itself
		return bare(flags.Arg(0), *nodes)
	}
	return errUsage
}

// asTest runs part and exits. Only a test can have the fake clock of package synctest.
func asTest(part func(*testing.T)) {
	os.Args = os.Args[:1]
	testing.Main(regexp.MatchString, []testing.InternalTest{{Name: "dht", F: part}}, nil, nil)
}

// crawlHere runs a crawl in this process.
func crawlHere(cfg crawl.Config, seeds ...netip.AddrPort) (crawl.Report, error) {
	cfg.Name, cfg.Protocol, cfg.Logger = dht.Network.Name, dht.Network.Crawler, slog.New(slog.DiscardHandler)
	report, err := crawl.New(cfg, node.FromAddrs(seeds...)).Run(context.Background())
	if err == nil && report.Size == nil {
		err = errors.New("no node answered")
	}
	return report, err
}
