// Command kaddht runs go-libp2p-kad-dht servers on loopback, each on an address of its own, with every kind of
// key and transport. It prints "ready" and the multiaddr of the first. For each path on its standard input it
// writes the truth to that file as JSON, and prints "wrote PATH".
//
// With -crawl it runs kad-dht's own crawler from that seed, and prints what it reached as JSON.
package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
)

func main() {
	nodes := flag.Int("nodes", 150, "how many servers to run")
	odd := flag.Bool("odd", false, "also put a server of another network, and a peer behind a relay, in the first table")
	seed := flag.String("crawl", "", "crawl from this multiaddr instead")
	flag.Parse()
	if *seed != "" {
		check(json.NewEncoder(os.Stdout).Encode(crawl(*seed)))
		return
	}

	servers := startNetwork(*nodes, *odd)
	fmt.Printf("ready %s/p2p/%s\n", servers[0].host.Addrs()[0], servers[0].host.ID())
	for paths := bufio.NewScanner(os.Stdin); paths.Scan(); {
		truths := make([]truth, len(servers))
		for i, s := range servers {
			truths[i] = s.truth()
		}
		check(os.WriteFile(paths.Text(), must(json.Marshal(truths)), 0o600))
		fmt.Println("wrote", paths.Text())
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
