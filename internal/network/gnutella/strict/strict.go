package strict

import (
	"net/netip"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/wire"
)

// The kinds of offence, as [sim.Simulation.Offences] counts them.
const (
	tooManyHandshakes  = "too_many_handshakes"
	calledWhileBanned  = "called_while_banned"
	crawledTooOften    = "crawled_too_often"
	udpCrawledTooOften = "udp_crawled_too_often"
	pingedTooOften     = "pinged_too_often"
	udpPingedTooOften  = "udp_pinged_too_often"
	stayedUltrapeer    = "stayed_ultrapeer"
	lowHopsFlow        = "low_hops_flow"
	unansweredPings    = "unanswered_pings"
	noSupportedList    = "no_messages_supported"
	unannouncedTable   = "unannounced_route_table"
	badTable           = "bad_route_table"
)

// Client is the program that a node plays.
type Client struct {
	// Code is the vendor code in its pongs.
	Code  string
	Agent string

	cachedPongs              int
	pingEvery, leafPingEvery time.Duration
	udpCrawlEvery            time.Duration
}

var (
	gtk = &Client{
		Code: "GTKG", Agent: "gtk-gnutella/1.2.3 (simulated)",
		cachedPongs: 10, pingEvery: 3 * time.Second, leafPingEvery: time.Minute, udpCrawlEvery: 2 * time.Minute,
	}
	wireShare = &Client{
		Code: "WSHR", Agent: "WireShare/6.0 (simulated)",
		cachedPongs: 6, pingEvery: 2500 * time.Millisecond, leafPingEvery: 2500 * time.Millisecond, udpCrawlEvery: 10 * time.Minute,
	}
)

// ClientOf returns the client that a strict node plays. The first node, which
// is everyone's seed, plays gtk-gnutella, the stricter of the two.
func ClientOf(node sim.Node) *Client {
	if node.ID == 0 || node.Chance("vendor") < 0.5 {
		return gtk
	}
	return wireShare
}

// Population describes all nodes of a network, of which only some may be strict.
type Population interface {
	IsStrict(sim.Node) bool
	Agent(sim.Node) string
	Pong(sim.Node) wire.Pong
}

// Server serves the strict nodes of one simulation.
type Server struct {
	population Population
	paths      pathCounts

	mu      sync.Mutex
	callers map[callerKey]*caller
}

// NewServer returns a server whose nodes have met nobody.
func NewServer(population Population) *Server {
	return &Server{population: population, callers: map[callerKey]*caller{}}
}

// node is a strict node while it serves one address.
type node struct {
	sim.Node
	server *Server
	client *Client
	remote netip.Addr
}

func (s *Server) node(n sim.Node, remote netip.AddrPort) node {
	return node{Node: n, server: s, client: ClientOf(n), remote: remote.Addr().Unmap()}
}

func (n node) now() time.Time { return n.Clock().Now() }

func (n node) offended(kind string) { n.Offended(kind, n.remote) }

// neighbours returns those that the node lists. It does not know which have died.
func (n node) neighbours() (ultrapeers, leaves []sim.Node) {
	for neighbour := range n.Neighbours() {
		if neighbour.IsLeaf() {
			leaves = append(leaves, neighbour)
		} else {
			ultrapeers = append(ultrapeers, neighbour)
		}
	}
	return ultrapeers, leaves
}

func addrsOf(nodes []sim.Node) []netip.AddrPort {
	addrs := make([]netip.AddrPort, len(nodes))
	for i, n := range nodes {
		addrs[i] = n.Addr()
	}
	return addrs
}
