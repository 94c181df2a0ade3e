package gnutella

import (
	"net"
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/network/gnutella/strict"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/wire"
)

const (
	handshakeTimeout = 30 * time.Second
	maxAlternatives  = 10
)

// Simulator returns the protocol of a Gnutella network. The share modern of its
// nodes behave like today's clients, and the others like those of BearShare's day.
func Simulator(modern float64) sim.Protocol {
	return sim.Protocol{TCP: func(node sim.Node, conn net.Conn) { population{modernShare: modern}.servent(node).serve(conn) }}
}

// StrictSimulator is like [Simulator], but its modern nodes enforce the rules of
// real clients, and answer by UDP too. It serves one simulation.
func StrictSimulator(modern float64) sim.Protocol {
	p := population{modernShare: modern, strict: true}
	server := strict.NewServer(p)
	return sim.Protocol{
		TCP: func(node sim.Node, conn net.Conn) {
			if p.IsStrict(node) {
				server.ServeTCP(node, conn)
			} else {
				p.servent(node).serve(conn)
			}
		},
		UDP: func(node sim.Node, from netip.AddrPort, packet []byte) [][]byte {
			if !p.IsStrict(node) {
				return nil
			}
			return server.ServeUDP(node, from, packet)
		},
	}
}

// SimulatedAgent returns the agent of a node in a simulation without modern clients.
func SimulatedAgent(node sim.Node) string { return population{}.Agent(node) }

// population says which kinds of client a network has.
type population struct {
	modernShare float64
	strict      bool
}

func (p population) isModern(node sim.Node) bool {
	return p.modernShare > 0 && node.Chance("modern") < p.modernShare
}

// IsStrict reports whether the node enforces the rules of real clients.
func (p population) IsStrict(node sim.Node) bool { return p.strict && p.isModern(node) }

// Agent returns the node's user agent.
func (p population) Agent(node sim.Node) string { return p.servent(node).vendor.agent }

// Pong returns the pong that describes the node.
func (p population) Pong(node sim.Node) wire.Pong {
	s := p.servent(node)
	fields := append(make([]wire.GGEPField, 0, 2), wire.GGEPField{ID: "VC", Data: []byte(s.vendor.code + "\x10")})
	if flags := s.flags(); flags&wire.FlagUltrapeer != 0 {
		const version = 0x02
		slots := []byte{version, byte(flags & wire.FlagFreeLeafSlot), byte(flags & wire.FlagFreePeerSlot)}
		fields = append(fields, wire.GGEPField{ID: "UP", Data: slots})
	}
	pong := wire.Pong{Addr: node.Addr(), GGEP: wire.AppendGGEP(make([]byte, 0, 32), fields...)}
	pong.Files, pong.KiB = s.library()
	return pong
}

// servent is a node with its Gnutella traits.
type servent struct {
	sim.Node
	population
	modern bool
	vendor vendor
}

type vendor struct{ code, agent string }

var (
	classicVendors = []vendor{
		{"BEAR", "BearShare 4.0 (simulated)"},
		{"BEAR", "BearShare 5.2 (simulated)"},
		{"LIME", "LimeWire/2.5 (simulated)"},
		{"LIME", "LimeWire/4.12 (simulated)"},
		{"GNUC", "Gnucleus 1.8 (simulated)"},
	}
	modernVendors = []vendor{
		{"GTKG", "gtk-gnutella/1.2.3 (simulated)"},
		{"RAZA", "Shareaza 2.7 (simulated)"},
	}
)

func (p population) servent(node sim.Node) servent {
	s := servent{Node: node, population: p, modern: p.isModern(node)}
	if s.modern && p.strict {
		client := strict.ClientOf(node)
		s.vendor = vendor{client.Code, client.Agent}
		return s
	}
	vendors := classicVendors
	if s.modern {
		vendors = modernVendors
	}
	s.vendor = vendors[int(node.Chance("vendor")*float64(len(vendors)))]
	return s
}

// library returns what the node shares. Three in ten share nothing.
func (s servent) library() (files, kib uint32) {
	if c := s.Chance("files"); c >= 0.3 {
		files = 1 + uint32(2000*c*c*c*c)
	}
	return files, files * 4096
}

func (s servent) flags() wire.Flags {
	var flags wire.Flags
	if s.vendor.code == "BEAR" {
		flags |= wire.FlagBearShare
	}
	if s.IsLeaf() {
		return flags
	}
	if !s.Busy() {
		// The two lowest flags are the two kinds of free slot.
		flags |= wire.Flags(1 + 3*s.Chance("slots"))
	}
	return flags | wire.FlagUltrapeer
}

func (s servent) serve(conn net.Conn) {
	_ = conn.SetDeadline(time.Now().Add(handshakeTimeout + s.Latency()))
	options := handshake.Options{Agent: s.vendor.agent, Leaf: s.IsLeaf(), Listen: s.Addr(), Deflate: s.modern, HSEP: s.modern}
	if s.modern {
		options.RemoteIP = conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
	}
	res, err := handshake.Accept(conn, options, s.decide)
	if err != nil || isCrawler(&res.Remote) {
		return
	}
	_ = conn.SetDeadline(time.Time{})
	(&link{servent: s, conn: client.New(conn, res)}).run()
}

func isCrawler(request *wire.Handshake) bool { return request.Get("Crawler") != "" }

func (s servent) decide(request *wire.Handshake, o *handshake.Options) *handshake.Refusal {
	busy, crawler := s.Busy(), isCrawler(request)
	if crawler && (!busy || !s.modern) {
		peers, leaves := s.lists()
		o.Extra = []wire.HeaderField{handshake.AddrsField("Peers", peers), handshake.AddrsField("Leaves", leaves)}
	}
	switch {
	case busy:
		return handshake.Refuse(503, "Too many connections", append(o.Extra, s.alternatives())...)
	case s.modern && !crawler && !request.HasToken("Accept-Encoding", "deflate"):
		return handshake.Refuse(403, "Compressed links only", s.alternatives())
	}
	return nil
}

func (s servent) lists() (peers, leaves []netip.AddrPort) {
	for neighbour := range s.Neighbours() {
		if neighbour.IsLeaf() {
			leaves = append(leaves, neighbour.Addr())
		} else {
			peers = append(peers, neighbour.Addr())
		}
	}
	return peers, leaves
}

func (s servent) alternatives() wire.HeaderField {
	peers, _ := s.lists()
	return handshake.AddrsField("X-Try-Ultrapeers", peers[:min(len(peers), maxAlternatives)])
}
