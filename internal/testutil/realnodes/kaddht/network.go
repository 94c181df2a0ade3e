package main

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	mathrand "math/rand/v2"
	"sync"

	"github.com/libp2p/go-libp2p"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	pb "github.com/libp2p/go-libp2p-kad-dht/pb"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	"github.com/multiformats/go-multiaddr"
)

// kinds are dealt to the servers in turn. Their number has no factor in common with that of keyTypes.
var kinds = []struct {
	name     string
	listen   []string
	security libp2p.Option
}{
	{"tcp+quic", []string{"/tcp/0", "/udp/0/quic-v1"}, libp2p.DefaultSecurity},
	{"tcp", []string{"/tcp/0"}, libp2p.Security(noise.ID, noise.New)},
	{"tcp", []string{"/tcp/0"}, libp2p.Security(libp2ptls.ID, libp2ptls.New)},
	{"quic", []string{"/udp/0/quic-v1"}, libp2p.DefaultSecurity},
	{"tcp+quic", []string{"/tcp/0", "/udp/0/quic-v1"}, libp2p.DefaultSecurity},
	{"ws", []string{"/tcp/0/ws"}, libp2p.Security(noise.ID, noise.New)},
	{"wss", []string{"/tcp/0/tls/ws"}, libp2p.Security(libp2ptls.ID, libp2ptls.New)},
}

// keyTypes has few RSA keys, which take long to make.
var keyTypes = [20]int{crypto.RSA, crypto.Secp256k1, crypto.Secp256k1, crypto.Secp256k1, crypto.ECDSA,
	crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519,
	crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519, crypto.Ed25519,
	crypto.Ed25519}

type server struct {
	host host.Host
	dht  *dht.IpfsDHT

	mu   sync.Mutex
	seen truth
}

// truth is what a crawl should find of one server, and what the server saw of crawlers.
type truth struct {
	ID         peer.ID   `json:"id"`
	Agent      string    `json:"agent"`
	Key        string    `json:"key"`
	Transports string    `json:"transports"`
	Table      []peer.ID `json:"table"`
	// Requests counts the DHT's messages by type.
	Requests map[string]int `json:"requests"`
	Visitors []visitor      `json:"visitors"`
}

// visitor is what a peer said of itself.
type visitor struct {
	Agent     string        `json:"agent"`
	Protocols []protocol.ID `json:"protocols"`
	Addrs     int           `json:"addrs"`
}

// startNetwork offers every server to every table, which is quicker than look-ups and leaves no connections.
func startNetwork(count int, odd bool) []*server {
	servers := make([]*server, count)
	for i := range servers {
		servers[i] = startServer(i, dht.DefaultPrefix)
	}
	if odd {
		stranger := startServer(count, "/other").host
		servers[0].offer(stranger.ID(), stranger.Addrs())
		hidden, _, err := crypto.GenerateEd25519Key(rand.Reader)
		check(err)
		relayed := multiaddr.StringCast(fmt.Sprintf("%s/p2p/%s/p2p-circuit", stranger.Addrs()[0], stranger.ID()))
		servers[0].offer(must(peer.IDFromPrivateKey(hidden)), []multiaddr.Multiaddr{relayed})
	}
	addrs := make([][]multiaddr.Multiaddr, count)
	for i, s := range servers {
		addrs[i] = s.host.Addrs()
	}
	for i, s := range servers {
		for _, other := range mathrand.Perm(count) {
			if other != i {
				s.offer(servers[other].host.ID(), addrs[other])
			}
		}
	}
	return servers
}

func (s *server) offer(id peer.ID, addrs []multiaddr.Multiaddr) {
	if added, _ := s.dht.RoutingTable().TryAddPeer(id, true, false); added { // the error is a full bucket
		s.host.Peerstore().AddAddrs(id, addrs, peerstore.PermanentAddrTTL)
	}
}

func startServer(i int, prefix protocol.ID) *server {
	kind := kinds[i%len(kinds)]
	key, _, err := crypto.GenerateKeyPair(keyTypes[i%len(keyTypes)], 2048)
	check(err)
	s := &server{seen: truth{
		Agent: fmt.Sprintf("kubo/0.%d.0/%07x", 30+i%5, i), Key: key.Type().String(), Transports: kind.name,
		Requests: map[string]int{},
	}}
	options := []libp2p.Option{libp2p.Identity(key), libp2p.UserAgent(s.seen.Agent), kind.security}
	for _, rest := range kind.listen {
		options = append(options, libp2p.ListenAddrStrings(fmt.Sprintf("/ip4/127.26.%d.%d%s", i/250, 1+i%250, rest)))
	}
	s.host = newHost(selfSigned(), options...)
	s.dht = must(dht.New(s.host, dht.Mode(dht.ModeServer), dht.ProtocolPrefix(prefix),
		dht.BootstrapPeers(), dht.DisableAutoRefresh(), dht.OnRequestHook(s.count)))
	go s.noteVisitors(must(s.host.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted))))
	return s
}

// selfSigned is the certificate of all secure WebSockets.
var selfSigned = sync.OnceValue(func() *tls.Config {
	key, _, err := crypto.GenerateEd25519Key(rand.Reader)
	check(err)
	config, _ := must(libp2ptls.NewIdentity(key)).ConfigForPeer("")
	return &tls.Config{Certificates: config.Certificates}
})

func (s *server) count(_ context.Context, _ network.Stream, request *pb.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seen.Requests[request.GetType().String()]++
}

func (s *server) noteVisitors(identified event.Subscription) {
	for e := range identified.Out() {
		e := e.(event.EvtPeerIdentificationCompleted)
		s.mu.Lock()
		s.seen.Visitors = append(s.seen.Visitors, visitor{e.AgentVersion, e.Protocols, len(e.ListenAddrs)})
		s.mu.Unlock()
	}
}

// truth starts the counts of requests and visitors anew.
func (s *server) truth() truth {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.seen
	t.ID, t.Table = s.host.ID(), s.dht.RoutingTable().ListPeers()
	s.seen.Requests, s.seen.Visitors = map[string]int{}, nil
	return t
}
