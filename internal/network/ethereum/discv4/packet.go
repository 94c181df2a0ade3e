// Package discv4 reads and writes the packets of Node Discovery v4, with the
// extensions of EIP-8 and EIP-868. It does no I/O.
package discv4

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
)

const (
	// HashSize is the size of the hash that starts a packet.
	HashSize = 32
	// HeaderSize is the size of the hash, the signature and the kind.
	HeaderSize = HashSize + keys.RecoverableSize + 1
	// MaxSize is the most bytes that a packet may have.
	MaxSize = 1280
	// MaxNeighbors is how many nodes always fit in one packet.
	MaxNeighbors = 12

	version = 4
)

// Kind is the type of a packet.
type Kind byte

// The kinds of packet.
const (
	Ping Kind = 1 + iota
	Pong
	FindNode
	Neighbors
	ENRRequest
	ENRResponse
)

// Packet is a packet of any kind. Each field says which kinds have it.
type Packet struct {
	Kind Kind
	// Expiry is a Unix time, in all kinds but ENRResponse.
	Expiry uint64
	// From is in a Ping, and To in a Ping and a Pong.
	From, To enr.Endpoint
	// Seq is the version of the sender's record, in a Ping and a Pong. Old nodes leave it out.
	Seq uint64
	// ReplyTo is the hash of the request, in a Pong and an ENRResponse.
	ReplyTo [HashSize]byte
	// Target is in a FindNode. Its hash is the ID to look for.
	Target [64]byte
	// Nodes are in Neighbors.
	Nodes []enr.Enode
	// Record is in an ENRResponse. [Parse] does not check it.
	Record []byte
}

// Hash returns the hash by which replies refer to a packet.
func Hash(datagram []byte) [HashSize]byte { return [HashSize]byte(datagram) }

// Sign returns the packet as a datagram from key.
func (p Packet) Sign(key *keys.Private) []byte {
	body := append([]byte{byte(p.Kind)}, rlp.List(p.fields()...)...)
	signature := key.Sign(keys.Keccak(body))
	hash := keys.Keccak(signature, body)
	return slices.Concat(hash[:], signature, body)
}

func (p Packet) fields() [][]byte {
	expiry := rlp.Uint(p.Expiry)
	switch p.Kind {
	case Ping:
		return [][]byte{rlp.Uint(version), rlp.List(encode(p.From)), rlp.List(encode(p.To)), expiry, rlp.Uint(p.Seq)}
	case Pong:
		return [][]byte{rlp.List(encode(p.To)), rlp.Bytes(p.ReplyTo[:]), expiry, rlp.Uint(p.Seq)}
	case FindNode:
		return [][]byte{rlp.Bytes(p.Target[:]), expiry}
	case Neighbors:
		nodes := make([][]byte, len(p.Nodes))
		for i, n := range p.Nodes {
			nodes[i] = rlp.List(encode(n.Endpoint), rlp.Bytes(n.Key[:]))
		}
		return [][]byte{rlp.List(nodes...), expiry}
	case ENRResponse:
		return [][]byte{rlp.Bytes(p.ReplyTo[:]), p.Record}
	}
	return [][]byte{expiry}
}

// encode returns an endpoint's three items, without a list around them.
func encode(e enr.Endpoint) []byte {
	return slices.Concat(rlp.Bytes(e.IP.AsSlice()), rlp.Uint(uint64(e.UDP)), rlp.Uint(uint64(e.TCP)))
}

// HasHash reports whether datagram starts with the hash of its other bytes.
func HasHash(datagram []byte) bool {
	return len(datagram) > HeaderSize && keys.Keccak(datagram[HashSize:]) == Hash(datagram)
}

// Parse returns a packet and the key that signed it. As EIP-8 asks, it ignores a
// ping's version, further items in any list, and bytes after the outer one.
func Parse(datagram []byte) (p Packet, signer keys.Public, err error) {
	if len(datagram) > MaxSize {
		return p, signer, fmt.Errorf("the packet has %d bytes, more than %d", len(datagram), MaxSize)
	}
	if !HasHash(datagram) {
		return p, signer, errors.New("the packet does not start with its hash")
	}
	body := datagram[HeaderSize-1:]
	if p, err = parseBody(body); err == nil {
		signer, err = keys.Recover(keys.Keccak(body), datagram[HashSize:HeaderSize-1])
	}
	return p, signer, err
}

func parseBody(body []byte) (Packet, error) {
	p, list := Packet{Kind: Kind(body[0])}, rlp.NewReader(body[1:]).List()
	switch p.Kind {
	case Ping:
		list.Item()
		p.From, p.To = readEndpoint(list.List()), readEndpoint(list.List())
	case Pong:
		p.To, p.ReplyTo = readEndpoint(list.List()), [HashSize]byte(list.Fixed(HashSize))
	case FindNode:
		p.Target = [64]byte(list.Fixed(len(p.Target)))
	case Neighbors:
		p.Nodes = readNodes(list.List())
	case ENRRequest:
	case ENRResponse:
		p.ReplyTo, p.Record = [HashSize]byte(list.Fixed(HashSize)), list.Item().Encoded
		return p, list.Err()
	default:
		return p, fmt.Errorf("the packet type %d is unknown", p.Kind)
	}
	p.Expiry = list.Uint()
	if p.Kind == Ping || p.Kind == Pong {
		p.Seq = rlp.NewReader(list.Rest()).Uint() // 0 if something else, or nothing, stands there
	}
	return p, list.Err()
}

func readEndpoint(list *rlp.Reader) enr.Endpoint {
	ip, _ := netip.AddrFromSlice(list.Bytes()) // senders that do not know theirs leave it empty
	return enr.Endpoint{IP: ip.Unmap(), UDP: list.Uint16(), TCP: list.Uint16()}
}

// readNodes leaves out entries without a valid key or address, and keeps the others.
func readNodes(list *rlp.Reader) (nodes []enr.Enode) {
	for list.More() {
		entry := list.List()
		endpoint := readEndpoint(entry)
		if key, err := keys.ParsePublic(entry.Bytes()); err == nil && endpoint.IP.IsValid() {
			nodes = append(nodes, enr.Enode{Key: key, Endpoint: endpoint})
		}
	}
	return nodes
}
