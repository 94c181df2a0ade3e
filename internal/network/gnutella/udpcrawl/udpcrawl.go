// Package udpcrawl reads and writes LIME/5 and LIME/6, by which a crawler asks a
// node for its neighbours in one UDP packet.
package udpcrawl

import (
	"encoding/binary"
	"net/netip"

	"github.com/horizond/horizond/wire"
)

const lime = 'L' | 'I'<<8 | 'M'<<16 | 'E'<<24

// The two vendor messages, both in version 1.
const (
	TypePing wire.VendorType = lime | 5<<32 | 1<<48
	TypePong wire.VendorType = lime | 6<<32 | 1<<48
)

// All asks for every neighbour of a kind. It is also the most that a pong holds.
const All = 255

// Flags say what a ping asks for, and what a pong holds.
type Flags uint8

// The flags.
const (
	Minutes       Flags = 1 << iota // for which each neighbour has been connected
	Language                        // of each neighbour
	CrawlableOnly                   // only neighbours that answer LIME/5
	Agents                          // of each neighbour, and then of the node
	Uptime                          // the node's average
	Replies                         // the query replies of each neighbour
	DHTState                        // of the node
)

// size returns n if flag is set, and otherwise 0.
func (f Flags) size(flag Flags, n int) int {
	if f&flag == 0 {
		return 0
	}
	return n
}

// Ping asks for up to so many neighbours of each kind.
type Ping struct {
	Ultrapeers, Leaves uint8
	Flags              Flags
}

// AppendPing appends a whole LIME/5 message.
func AppendPing(dst []byte, guid wire.GUID, p Ping) []byte {
	return wire.AppendVendor(dst, guid, TypePing, []byte{p.Ultrapeers, p.Leaves, byte(p.Flags)})
}

// ParsePing reads a LIME/5 body.
func ParsePing(body []byte) (Ping, error) {
	if len(body) < 3 {
		return Ping{}, wire.ErrShort
	}
	return Ping{body[0], body[1], Flags(body[2])}, nil
}

// Pong lists a node's neighbours. Fields that Flags does not name are zero.
type Pong struct {
	Flags              Flags
	UptimeSeconds      uint32
	DHTState           uint8
	Ultrapeers, Leaves []Neighbour
	// PackedAgents is the input of [ParseAgents]. It aliases the parsed body.
	PackedAgents []byte
}

// Neighbour is one entry of a [Pong].
type Neighbour struct {
	Addr     netip.AddrPort // IPv4
	Minutes  uint16
	Language [2]byte
	Replies  uint32
}

// Addrs returns the addresses of neighbours.
func Addrs(neighbours []Neighbour) []netip.AddrPort {
	addrs := make([]netip.AddrPort, len(neighbours))
	for i, n := range neighbours {
		addrs[i] = n.Addr
	}
	return addrs
}

// AppendPong appends a whole LIME/6 message. Each list has at most [All] entries.
func AppendPong(dst []byte, guid wire.GUID, p Pong) []byte {
	body := []byte{byte(len(p.Ultrapeers)), byte(len(p.Leaves)), byte(p.Flags)}
	if p.Flags&Uptime != 0 {
		body = binary.LittleEndian.AppendUint32(body, p.UptimeSeconds)
	}
	if p.Flags&DHTState != 0 {
		body = append(body, p.DHTState)
	}
	for _, list := range [][]Neighbour{p.Ultrapeers, p.Leaves} {
		for _, n := range list {
			body = appendNeighbour(body, n, p.Flags)
		}
	}
	return wire.AppendVendor(dst, guid, TypePong, append(body, p.PackedAgents...))
}

func appendNeighbour(dst []byte, n Neighbour, flags Flags) []byte {
	ip := n.Addr.Addr().As4()
	dst = binary.LittleEndian.AppendUint16(append(dst, ip[:]...), n.Addr.Port())
	if flags&Minutes != 0 {
		dst = binary.LittleEndian.AppendUint16(dst, n.Minutes)
	}
	if flags&Language != 0 {
		dst = append(dst, n.Language[:]...)
	}
	if flags&Replies != 0 {
		dst = binary.LittleEndian.AppendUint32(dst, n.Replies)
	}
	return dst
}

// ParsePong reads a LIME/6 body by its own flags, since a node may honour only
// some of the ping's.
func ParsePong(body []byte) (Pong, error) {
	if len(body) < 3 {
		return Pong{}, wire.ErrShort
	}
	ultrapeers, leaves, flags, rest := int(body[0]), int(body[1]), Flags(body[2]), body[3:]
	entrySize := 6 + flags.size(Minutes, 2) + flags.size(Language, 2) + flags.size(Replies, 4)
	if len(rest) < flags.size(Uptime, 4)+flags.size(DHTState, 1)+(ultrapeers+leaves)*entrySize {
		return Pong{}, wire.ErrShort
	}
	p := Pong{Flags: flags}
	if flags&Uptime != 0 {
		p.UptimeSeconds, rest = binary.LittleEndian.Uint32(rest), rest[4:]
	}
	if flags&DHTState != 0 {
		p.DHTState, rest = rest[0], rest[1:]
	}
	entries := make([]Neighbour, ultrapeers+leaves)
	for i := range entries {
		entries[i], rest = parseNeighbour(rest, flags), rest[entrySize:]
	}
	p.Ultrapeers, p.Leaves = entries[:ultrapeers:ultrapeers], entries[ultrapeers:]
	if flags&Agents != 0 {
		p.PackedAgents = rest
	}
	return p, nil
}

func parseNeighbour(b []byte, flags Flags) Neighbour {
	n := Neighbour{Addr: netip.AddrPortFrom(netip.AddrFrom4([4]byte(b)), binary.LittleEndian.Uint16(b[4:]))}
	b = b[6:]
	if flags&Minutes != 0 {
		n.Minutes, b = binary.LittleEndian.Uint16(b), b[2:]
	}
	if flags&Language != 0 {
		n.Language, b = [2]byte(b), b[2:]
	}
	if flags&Replies != 0 {
		n.Replies = binary.LittleEndian.Uint32(b)
	}
	return n
}
