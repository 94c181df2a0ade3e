package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"
)

// slow times crawls of networks like the Internet's. They mostly wait, so all but the full one run side by side.
func (b bench) slow() error {
	path := []string{"--latency", "200ms", "--latency-spread", "0.7"}
	file := filepath.Join(os.Getenv("HORIZOND_TEST_DATA"), "topologies", "p2p-Gnutella31.txt")
	gnutella, stop, err := b.sim(append(path, "--topology", file, "--silent", "0.3")...)
	if err != nil {
		return err
	}
	defer stop()
	g2, stop, err := b.sim(append(path, "--network", "g2", "--nodes", "20000", "--dead", "0.3")...)
	if err != nil {
		return err
	}
	defer stop()
	timed := func(seed string, flags ...string) func() error {
		return func() error {
			o, err := b.crawl(seed, flags...)
			if err == nil && o.Size != nil {
				fmt.Printf("%s %s: %.1f s, %s (%s) from %d contacts\n",
					o.Network, strings.Join(flags, " "), o.Seconds, o.Size.Headline(), o.Size.Range(), o.Size.Contacts)
			}
			return err
		}
	}
	var samples errgroup.Group
	samples.Go(timed(gnutella, "--budget", "3000"))
	samples.Go(timed(gnutella, "--precision", "10%"))
	samples.Go(timed(g2, "--network", "g2", "--budget", "3000"))
	if err := samples.Wait(); err != nil {
		return err
	}
	return timed(gnutella)()
}
