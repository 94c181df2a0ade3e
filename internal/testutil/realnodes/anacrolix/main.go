// Command anacrolix starts Mainline DHT nodes of github.com/anacrolix/dht on loopback, and prints "ready ADDR" for the
// first. They have no bootstrap nodes: each pings the nodes that fit its routing table, and so comes to list them.
package main

import (
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"os"
	"strconv"
	"sync"

	"github.com/anacrolix/dht/v2"
	"github.com/anacrolix/dht/v2/int160"
	"golang.org/x/time/rate"
)

const bucketSize = 8

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: anacrolix NODES")
	}
	count, err := strconv.Atoi(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	servers, limiters := make([]*dht.Server, count), make([]*rate.Limiter, count)
	for i := range servers {
		conn, err := net.ListenPacket("udp4", fmt.Sprintf("127.84.%d.%d:0", i/250, 1+i%250))
		if err != nil {
			log.Fatal(err)
		}
		limiters[i] = rate.NewLimiter(rate.Inf, dht.DefaultSendLimiter.Burst())
		servers[i], err = dht.NewServer(&dht.ServerConfig{
			Conn: conn, NoSecurity: true, SendLimiter: limiters[i],
			StartingNodes: func() ([]dht.Addr, error) { return nil, nil },
		})
		if err != nil {
			log.Fatal(err)
		}
	}
	var introducing sync.WaitGroup
	for _, s := range servers {
		introducing.Go(func() { fillTable(s, servers) })
	}
	introducing.Wait()
	for _, limiter := range limiters {
		limiter.SetLimit(dht.DefaultSendLimiter.Limit()) // as if each had a process of its own
	}
	fmt.Println("ready", servers[0].Addr())
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func fillTable(self *dht.Server, all []*dht.Server) {
	pinged := map[int]int{} // by bucket
	for _, i := range rand.Perm(len(all)) {
		distance := int160.Distance(int160.FromByteArray(self.ID()), int160.FromByteArray(all[i].ID()))
		if bucket := distance.BitLen(); all[i] != self && pinged[bucket] < bucketSize {
			pinged[bucket]++
			self.Ping(all[i].Addr().(*net.UDPAddr))
		}
	}
}
