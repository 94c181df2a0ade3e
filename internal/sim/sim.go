// Package sim runs a whole peer-to-peer network on loopback. This file and the
// listeners give each node of a graph an address and a state; what a node says
// is up to a [Protocol].
package sim

import (
	"context"
	"encoding/binary"
	"fmt"
	"iter"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/sim/topology"
)

// Config describes a network. Its first node is never dead or busy at the start.
type Config struct {
	Graph *topology.Graph
	// Nodes is the size of a network without a Graph. Its nodes have no neighbours.
	Nodes int
	// Dead, Silent and Busy are the shares of all nodes that reset connections, that say nothing at all, and
	// that are full.
	Dead, Silent, Busy float64
	// Latency is how long the median node takes to answer, and LatencySpread the sigma of its lognormal spread.
	Latency       time.Duration
	LatencySpread float64
	// Capacity, unless 0, is how many contacts may be open at once; any more are lost. A connection is open
	// until it is closed, and a datagram until it is answered.
	Capacity int
	Outage   Outage
	// Loss is the share of datagrams that are lost, in each direction.
	Loss float64
	// Scenario, if set, makes the network hard to count.
	Scenario Scenario
	// Seed varies which nodes have which traits.
	Seed uint64
	// Port is the first node's, or 0 for any.
	Port uint16
	// Clock runs the nodes' own timers and the Outage, but not Latency. The default is the real one.
	Clock clockwork.Clock
	// OnOffence, if set, is told of each offence. It is called from many goroutines.
	OnOffence func(Offence)

	portPerNode bool // as where 127.0.0.1 is the only loopback address
}

// Len returns the number of nodes.
func (c Config) Len() int {
	if c.Graph == nil {
		return c.Nodes
	}
	return c.Graph.Len()
}

// Protocol is what live nodes say. With both fields set, a node serves TCP and UDP
// on one port. They are called from many goroutines, and for busy nodes too.
type Protocol struct {
	// TCP serves a connection, which is closed when it returns, when the node
	// is killed and when the network closes.
	TCP func(node Node, conn net.Conn)
	// UDP returns the packets that answer one, which is valid during the call only.
	UDP func(node Node, from netip.AddrPort, packet []byte) [][]byte
	// Fake, if set, tells the nodes that a right count leaves out although they answer.
	Fake func(node Node) bool
}

// Simulation is a running network.
type Simulation struct {
	cfg        Config
	protocol   Protocol
	population population
	ports      []uint16      // one for all nodes of the graph, or one a node; then a sybil's
	dead       []atomic.Bool // by place in the graph

	started  time.Time
	contacts atomic.Int64 // that are open

	closed  context.Context
	close   context.CancelFunc
	running sync.WaitGroup

	mu    sync.Mutex
	conns map[*net.TCPConn]topology.Node

	offences offenceCounts
}

// Start returns once every node can be reached.
func Start(cfg Config, protocol Protocol) (*Simulation, error) {
	cfg.portPerNode = cfg.portPerNode || !SharesSocket
	s, err := New(cfg)
	if err != nil {
		return nil, err
	}
	s.protocol = protocol
	if err := s.listen(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// New returns a network without sockets, whose nodes are asked through [Simulation.At].
func New(cfg Config) (*Simulation, error) {
	if cfg.Clock == nil {
		cfg.Clock = clockwork.NewRealClock()
	}
	population, err := cfg.population()
	if err != nil {
		return nil, err
	}
	if population.ids() > MaxNodes {
		return nil, fmt.Errorf("%d nodes are more than loopback has addresses for (%d)", population.ids(), MaxNodes)
	}
	s := &Simulation{cfg: cfg, started: cfg.Clock.Now(), population: population, dead: make([]atomic.Bool, cfg.Len()), conns: map[*net.TCPConn]topology.Node{}}
	for socket := range s.sockets() {
		s.ports = append(s.ports, max(cfg.Port, 1)+uint16(socket))
	}
	s.closed, s.close = context.WithCancel(context.Background())
	for id := 1; cfg.Dead+cfg.Silent > 0 && id < len(s.dead); id++ {
		s.dead[id].Store(s.Node(topology.Node(id)).Chance("state") < cfg.Dead+cfg.Silent)
	}
	return s, nil
}

// Close ends all connections, and waits for the protocol to return.
func (s *Simulation) Close() {
	s.close()
	s.reset(func(topology.Node) bool { return true })
	s.running.Wait()
}

// Len returns the number of nodes.
func (s *Simulation) Len() int { return len(s.dead) }

// Seed returns that of the [Config].
func (s *Simulation) Seed() uint64 { return s.cfg.Seed }

// Graph returns nil if the nodes choose their own neighbours.
func (s *Simulation) Graph() *topology.Graph { return s.cfg.Graph }

// Edges returns the number of edges in the graph.
func (s *Simulation) Edges() int {
	if s.cfg.Graph == nil {
		return 0
	}
	return s.cfg.Graph.Edges()
}

// Node returns a node of the graph.
func (s *Simulation) Node(id topology.Node) Node { return Node{s, id} }

// Occupant returns the node that stands in a place of the graph. Only under
// [Churn] is that another than [Simulation.Node].
func (s *Simulation) Occupant(place topology.Node) Node { return s.Node(s.population.occupant(place)) }

// Node is one node of a running network.
type Node struct {
	sim *Simulation
	ID  topology.Node
}

// Simulation returns the network that the node is part of.
func (n Node) Simulation() *Simulation { return n.sim }

// Addr returns where the node listens.
func (n Node) Addr() netip.AddrPort {
	if n.sim.cfg.portPerNode {
		return netip.AddrPortFrom(localhost, n.sim.ports[n.ID])
	}
	host, socket := n.ID, 0
	if sybil, ok := n.sim.population.(*sybil); ok {
		host, socket = sybil.locate(n.ID)
	}
	return netip.AddrPortFrom(ipOf(host), n.sim.ports[socket])
}

// Name returns the node's name in the graph.
func (n Node) Name() string {
	if n.sim.cfg.Graph == nil {
		return strconv.Itoa(int(n.ID))
	}
	if int(n.ID) >= n.sim.Len() {
		return "added " + strconv.Itoa(int(n.ID))
	}
	return n.sim.cfg.Graph.Name(n.ID)
}

// Other returns another node of the same network.
func (n Node) Other(id topology.Node) Node { return n.sim.Node(id) }

// IsLeaf reports whether the node is in the lower tier of the graph.
func (n Node) IsLeaf() bool {
	place, found := n.sim.population.place(n.ID)
	return found && n.sim.cfg.Graph != nil && n.sim.cfg.Graph.IsLeaf(place)
}

// Chance returns a number in [0, 1) that is fixed for this node's name, this
// trait and the network's seed.
func (n Node) Chance(trait string) float64 {
	key := binary.LittleEndian.AppendUint64(make([]byte, 0, 64), n.sim.cfg.Seed)
	return float64(xxhash.Sum64(append(append(key, trait...), n.Name()...))>>11) / (1 << 53)
}

// Clock returns the clock for the node's timers.
func (n Node) Clock() clockwork.Clock { return n.sim.cfg.Clock }

// Go runs fn on a goroutine, for which [Simulation.Close] waits.
func (n Node) Go(fn func()) { n.sim.running.Go(fn) }

// Busy reports whether the node is full, and should say so.
func (n Node) Busy() bool { return n.ID != 0 && n.Chance("state") >= 1-n.sim.cfg.Busy }

// Dead reports whether the node ignores packets, and resets connections or is [Node.Silent].
func (n Node) Dead() bool {
	place, found := n.sim.population.place(n.ID)
	return found && n.sim.dead[place].Load() || !n.sim.population.present(n.ID)
}

func (n Node) setDead(dead bool) {
	if place, found := n.sim.population.place(n.ID); found {
		n.sim.dead[place].Store(dead)
	}
}

// Kill makes the node dead, and resets its connections.
func (n Node) Kill() {
	n.setDead(true)
	n.sim.reset(func(id topology.Node) bool { return id == n.ID })
}

// Revive makes the node answer again.
func (n Node) Revive() { n.setDead(false) }

// Neighbours yields whom the node lists: its neighbours in the graph, unless a
// [Scenario] says otherwise. It does not know which have died.
func (n Node) Neighbours() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for _, id := range n.sim.population.list(n.ID) {
			if !yield(n.sim.Node(id)) {
				return
			}
		}
	}
}

// View yields the node itself and then, nearest first, each node that a flood
// reaches through live ones within maxHop, with its distance.
func (n Node) View(maxHop int) iter.Seq2[int, Node] {
	return func(yield func(int, Node) bool) {
		start, found := n.sim.population.place(n.ID)
		if !found {
			yield(0, n)
			return
		}
		alive := func(place topology.Node) bool { return !n.sim.dead[place].Load() }
		for hop, level := range n.sim.cfg.Graph.Levels(start, alive) {
			for _, id := range level {
				if hop > maxHop || !yield(hop, n.sim.Occupant(id)) {
					return
				}
			}
			if hop == maxHop {
				return
			}
		}
	}
}
