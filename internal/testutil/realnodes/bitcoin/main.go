// Command bitcoin starts peers of btcd on loopback, on the regtest chain.
//
// btcd's own address manager drops loopback addresses, so each peer is given a list: the next peer, a few others,
// dead addresses, and onions. Every fourth peer is too old for addrv2. The command prints "node ADDR AGENT" for each
// peer, and then "ready ADDR" for the first.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"os"
	"time"

	"github.com/btcsuite/btcd/chaincfg/v2"
	"github.com/btcsuite/btcd/chainhash/v2"
	"github.com/btcsuite/btcd/peer"
	"github.com/btcsuite/btcd/wire/v2"
)

const (
	height   = 800_000
	services = wire.SFNodeNetwork | wire.SFNodeWitness
)

func main() {
	nodes := flag.Int("nodes", 100, "peers that answer")
	dead := flag.Int("dead", 300, "addresses that are listed and refuse connections")
	onions := flag.Int("onions", 0, "onion addresses that are listed")
	flag.Parse()

	listeners := make([]net.Listener, *nodes+*dead)
	addrs := make([]*wire.NetAddressV2, len(listeners))
	for i := range listeners {
		l, err := net.Listen("tcp", fmt.Sprintf("127.83.%d.%d:0", i/250, 1+i%250))
		if err != nil {
			log.Fatal(err)
		}
		addr := l.Addr().(*net.TCPAddr)
		listeners[i], addrs[i] = l, wire.NetAddressV2FromBytes(time.Now(), services, addr.IP.To4(), uint16(addr.Port))
	}
	for _, l := range listeners[*nodes:] {
		l.Close()
	}
	for i := range *onions {
		key := chainhash.HashB(fmt.Append(nil, i))
		addrs = append(addrs, wire.NetAddressV2FromBytes(time.Now(), services, key, 8333))
	}

	random := rand.New(rand.NewPCG(1, 1))
	for i, l := range listeners[:*nodes] {
		list := []*wire.NetAddressV2{addrs[(i+1)%*nodes]}
		for range 20 {
			list = append(list, addrs[random.IntN(len(addrs))])
		}
		// Every address is on the list of a peer that speaks addrv2.
		for j := i &^ 3; j < len(addrs); j += *nodes {
			list = append(list, addrs[j:min(j+4, len(addrs))]...)
		}
		cfg := config(i, addrs[i], list)
		fmt.Printf("node %s %s%s:%s/\n", l.Addr(), wire.DefaultUserAgent, cfg.UserAgentName, cfg.UserAgentVersion)
		go serve(l, cfg)
	}
	fmt.Println("ready", listeners[0].Addr())
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func config(i int, self *wire.NetAddressV2, list []*wire.NetAddressV2) *peer.Config {
	cfg := &peer.Config{
		ChainParams:      &chaincfg.RegressionNetParams,
		UserAgentName:    "btcd",
		UserAgentVersion: fmt.Sprintf("0.26.%d", i),
		Services:         services,
		NewestBlock: func() (*chainhash.Hash, int32, error) {
			if i%10 == 9 {
				return new(chainhash.Hash), height / 2, nil
			}
			return new(chainhash.Hash), height, nil
		},
		Listeners: peer.MessageListeners{
			// A node's first list is often only itself.
			OnVerAck:  func(p *peer.Peer, _ *wire.MsgVerAck) { push(p, []*wire.NetAddressV2{self}) },
			OnGetAddr: func(p *peer.Peer, _ *wire.MsgGetAddr) { push(p, list) },
		},
	}
	if i%4 == 3 {
		cfg.ProtocolVersion = wire.FeeFilterVersion
	}
	return cfg
}

// push sends a list in the form that the other side asked for. A failure shows as a missing list.
func push(p *peer.Peer, list []*wire.NetAddressV2) {
	if p.WantsAddrV2() {
		_, _ = p.PushAddrV2Msg(list)
		return
	}
	var legacy []*wire.NetAddress
	for _, addr := range list {
		if !addr.IsTorV3() {
			legacy = append(legacy, addr.ToLegacy())
		}
	}
	_, _ = p.PushAddrMsg(legacy)
}

func serve(l net.Listener, cfg *peer.Config) {
	for {
		conn, err := l.Accept()
		if err != nil {
			log.Fatal(err)
		}
		peer.NewInboundPeer(cfg).AssociateConnection(conn)
	}
}
