package main

import (
	"crypto/ecdsa"
	"fmt"
	"log"
	"net"
	"net/netip"
	"strconv"

	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p"
	"github.com/ethereum/go-ethereum/p2p/enr"
	"github.com/libp2p/go-libp2p"
	libp2pcrypto "github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
)

// roles are taken by the nodes in turn.
var roles = []struct {
	chain string
	entry enr.Entry
	// serve opens the TCP port of the node with the given number.
	serve func(key *ecdsa.PrivateKey, ip net.IP, number int) (agent string, port uint16)
}{
	{"eth:07c9462e", ethEntry(0x07, 0xc9, 0x46, 0x2e), serveRLPx},
	{"eth:23aa1351", ethEntry(0x23, 0xaa, 0x13, 0x51), serveRLPx},
	{"eth:07c9462e", ethEntry(0x07, 0xc9, 0x46, 0x2e), serveFull},
	{"eth:00c0ffee", ethEntry(0x00, 0xc0, 0xff, 0xee), serveNothing},
	{"eth2:6a95a1a9", enr.WithEntry("eth2", []byte{0x6a, 0x95, 0xa1, 0xa9, 4, 15: 0}), serveLibp2p},
	{"opstack:8453", enr.WithEntry("opstack", []byte{0x85, 0x42, 0}), serveLibp2p},
}

func ethEntry(forkHash ...byte) enr.Entry {
	type forkID struct {
		Hash []byte
		Next uint64
	}
	return enr.WithEntry("eth", []forkID{{Hash: forkHash}})
}

func serveRLPx(key *ecdsa.PrivateKey, ip net.IP, number int) (string, uint16) {
	agent := fmt.Sprintf("Geth/v1.17.%d-stable/linux-amd64/go1.26", number)
	return agent, startServer(key, ip, agent, 10)
}

func serveFull(key *ecdsa.PrivateKey, ip net.IP, _ int) (string, uint16) {
	return "full", startServer(key, ip, "Geth", 0)
}

func startServer(key *ecdsa.PrivateKey, ip net.IP, agent string, maxPeers int) uint16 {
	server := &p2p.Server{
		PrivateKey: key, Name: agent, MaxPeers: maxPeers, ListenAddr: ip.String() + ":0", NoDiscovery: true, NoDial: true,
		Protocols: []p2p.Protocol{{Name: "eth", Version: 68}},
	}
	if err := server.Start(); err != nil {
		log.Fatal(err)
	}
	return netip.MustParseAddrPort(server.ListenAddr).Port()
}

func serveNothing(_ *ecdsa.PrivateKey, ip net.IP, _ int) (string, uint16) {
	listener := must(net.ListenTCP("tcp4", &net.TCPAddr{IP: ip}))
	defer listener.Close()
	return "closed", listener.Addr().(*net.TCPAddr).AddrPort().Port()
}

func serveLibp2p(key *ecdsa.PrivateKey, ip net.IP, number int) (string, uint16) {
	agent := fmt.Sprintf("Prysm/v7.0.%d", number)
	host := must(libp2p.New(
		libp2p.Identity(must(libp2pcrypto.UnmarshalSecp256k1PrivateKey(crypto.FromECDSA(key)))),
		libp2p.ListenAddrStrings(fmt.Sprintf("/ip4/%s/tcp/0", ip)), libp2p.Transport(tcp.NewTCPTransport),
		libp2p.Security(noise.ID, noise.New), libp2p.UserAgent(agent), libp2p.DisableRelay(), libp2p.DisableMetrics(),
	))
	port := must(host.Network().ListenAddresses()[0].ValueForProtocol(multiaddr.P_TCP))
	return agent, uint16(must(strconv.Atoi(port)))
}
