// Package uftt speaks the discovery protocol of UFTT, a tool that shares files
// on a LAN: as a node, as a crawler and as a simulated node. It moves no files.
package uftt

import (
	"encoding/binary"
	"slices"

	"github.com/horizond/horizond/internal/netutil/drops"
	"github.com/horizond/horizond/wire"
)

const (
	// DefaultPort is where UFTT listens.
	DefaultPort = 47189
	// maxPacket is the length of the longest packet.
	maxPacket = 2048
	// maxName is the most bytes in the name of a share, a build or a user.
	maxName = 255

	tagSize    = 4
	rangeSize  = 8
	minSTUN    = 20
	stunMask   = 0x030000c0
	maxOldTag  = 3
	maxSpan    = 100
	nickSince  = 3 // the first share version that has a nickname
	tagVersion = 1 // in the last byte of a tag
	tagRUDP    = 2
)

// What shares the port with UFTT's own packets.
const (
	errSTUN        drops.Reason = "stun"
	errReliableUDP drops.Reason = "reliable_udp"
)

var le = binary.LittleEndian

// parseTag returns the version in the tag that starts a whole packet.
func parseTag(packet []byte) (version uint16, err error) {
	if len(packet) < tagSize {
		return 0, wire.ErrShort
	}
	switch tag := le.Uint32(packet); {
	case tag <= maxOldTag:
		return uint16(tag), nil
	case tag&stunMask == 0 && len(packet) >= minSTUN:
		return 0, errSTUN
	case packet[3] == tagVersion:
		return uint16(tag), nil
	case packet[3] == tagRUDP:
		return 0, errReliableUDP
	}
	return 0, wire.ErrMalformed
}

func appendTag(dst []byte, version uint16) []byte {
	if version <= maxOldTag {
		return le.AppendUint32(dst, uint32(version))
	}
	return append(le.AppendUint16(dst, version), 0, tagVersion)
}

// Type says what a packet is.
type Type uint8

// The types of packet.
const (
	typeQuery Type = iota + 1
	typeShare
	typeUpdate
	typePeerQuery
	typePeerResponse
	// typeOtherUpdate is not in the specification, but UFTT reads it as an update.
	typeOtherUpdate
)

// versionRange is the versions from Start to End.
type versionRange struct{ Start, End uint32 }

// Counts reports whether UFTT heeds r.
func (r versionRange) Counts() bool { return r.Start <= r.End && r.End-r.Start < maxSpan }

func (r versionRange) has(version uint32) bool {
	return r.Counts() && r.Start <= version && version <= r.End
}

// Packet is any packet. An optional part that it lacks is nil.
type Packet struct {
	Version uint16
	Type    Type
	// Name is a share's or a build's. In a query it is the asker's build.
	Name []byte
	// Ranges holds the query versions asked for, or the share versions offered.
	Ranges []versionRange
	Nick   []byte
}

// parse reads a packet, which the result aliases, and ignores what follows its
// last field. With an error it returns the parts that came before.
func parse(b []byte) (p Packet, err error) {
	if len(b) > maxPacket {
		return p, wire.ErrTooLarge
	}
	p.Version, err = parseTag(b)
	if err != nil {
		return p, err
	}
	if len(b) == tagSize {
		return p, wire.ErrShort
	}
	p.Type = Type(b[tagSize])
	f := fields{rest: b[tagSize+1:]}
	switch p.Type {
	case typeQuery:
		if f.more() {
			p.Name = f.counted(1)
		}
		if f.more() {
			p.Ranges = f.ranges()
		}
	case typeShare:
		f.share(&p)
	case typeUpdate, typeOtherUpdate:
		p.Name = f.counted(1)
		if f.more() {
			p.Nick = f.counted(1)
		}
	case typePeerQuery, typePeerResponse:
	default:
		return p, wire.ErrMalformed
	}
	return p, f.err
}

// fields reads the fields of a packet until one fails.
type fields struct {
	rest []byte
	err  error
}

func (f *fields) more() bool { return len(f.rest) > 0 }

// counted reads a count, and that many items of the given size.
func (f *fields) counted(itemSize int) []byte {
	if !f.more() || len(f.rest) < 1+int(f.rest[0])*itemSize {
		f.rest, f.err = nil, wire.ErrShort
		return nil
	}
	end := 1 + int(f.rest[0])*itemSize
	items := f.rest[1:end]
	f.rest = f.rest[end:]
	return items
}

func (f *fields) ranges() []versionRange {
	items := f.counted(rangeSize)
	if f.err != nil {
		return nil
	}
	ranges := []versionRange{}
	for item := range slices.Chunk(items, rangeSize) {
		ranges = append(ranges, versionRange{le.Uint32(item), le.Uint32(item[4:])})
	}
	return ranges
}

func (f *fields) share(p *Packet) {
	p.Name = f.counted(1)
	hasNick := p.Version >= nickSince
	// UFTT puts the nickname where the specification has the versions. A count
	// that fits the rest as bytes cannot fit it as ranges.
	if p.Version == 1 && f.more() {
		hasNick = int(f.rest[0]) == len(f.rest)-1
		if !hasNick {
			p.Ranges = f.ranges()
			hasNick = slices.ContainsFunc(p.Ranges, func(r versionRange) bool { return r.has(nickSince) })
		}
	}
	if hasNick {
		p.Nick = f.counted(1)
	}
}

// Bytes returns the packet for the wire. No part may count more than 255.
func (p Packet) Bytes() []byte {
	b := append(appendTag(nil, p.Version), byte(p.Type))
	if p.Name != nil {
		b = append(append(b, byte(len(p.Name))), p.Name...)
	}
	if p.Ranges != nil {
		b = append(b, byte(len(p.Ranges)))
		for _, r := range p.Ranges {
			b = le.AppendUint32(le.AppendUint32(b, r.Start), r.End)
		}
	}
	if p.Nick != nil {
		b = append(append(b, byte(len(p.Nick))), p.Nick...)
	}
	return b
}
