package engine

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/testutil"
)

// The messages of the fake peers, laid out from the specifications.

type message struct {
	guid            [16]byte
	kind, ttl, hops byte
	payload         []byte
}

func newMessage(kind, ttl, hops byte, hexPayload ...string) message {
	m := message{kind: kind, ttl: ttl, hops: hops, payload: testutil.Hex(hexPayload...)}
	binary.BigEndian.PutUint64(m.guid[:], rand.Uint64())
	return m
}

func encode(messages ...message) (b []byte) {
	for _, m := range messages {
		b = append(append(b, m.guid[:]...), m.kind, m.ttl, m.hops)
		b = append(binary.LittleEndian.AppendUint32(b, uint32(len(m.payload))), m.payload...)
	}
	return b
}

func readMessage(r io.Reader) (message, error) {
	var h [23]byte
	if _, err := io.ReadFull(r, h[:]); err != nil {
		return message{}, err
	}
	m := message{[16]byte(h[:]), h[16], h[17], h[18], make([]byte, binary.LittleEndian.Uint32(h[19:]))}
	_, err := io.ReadFull(r, m.payload)
	return m, err
}

// String shows all but the GUID and the length.
func (m message) String() string {
	return fmt.Sprintf("%s type=%02x ttl=%d hops=%d %x", m.name(), m.kind, m.ttl, m.hops, m.payload)
}

func (m message) name() string {
	if m.kind == 0x31 && len(m.payload) >= 8 {
		return fmt.Sprintf("%s/%d", strings.ReplaceAll(string(m.payload[:4]), "\x00\x00\x00\x00", "null"), m.payload[4])
	}
	return map[byte]string{0x00: "ping", 0x01: "pong", 0x02: "bye", 0xcd: "hsep"}[m.kind]
}

func names(messages []message) string {
	var all []string
	for _, m := range messages {
		all = append(all, m.name())
	}
	return strings.Join(all, " ")
}

func texts(messages ...message) []string {
	all := []string{}
	for _, m := range messages {
		all = append(all, m.String())
	}
	return all
}

func repeat(m message, n int) []message { return slices.Repeat([]message{m}, n) }

func u8(n int) string       { return hex.EncodeToString([]byte{byte(n)}) }
func u16(n uint16) string   { return hex.EncodeToString(binary.LittleEndian.AppendUint16(nil, n)) }
func u32(n uint32) string   { return hex.EncodeToString(binary.LittleEndian.AppendUint32(nil, n)) }
func u64(n uint64) string   { return hex.EncodeToString(binary.LittleEndian.AppendUint64(nil, n)) }
func ascii(s string) string { return hex.EncodeToString([]byte(s)) }

func ipAndPort(addr string) (ip, port string) {
	a := netip.MustParseAddrPort(addr)
	return hex.EncodeToString(a.Addr().AsSlice()), u16(a.Port())
}

func ping(ttl byte) message { return newMessage(0x00, ttl, 0) }

func pong(addr string, hops byte, files uint32, ggep ...string) message {
	ip, port := ipAndPort(addr)
	return newMessage(0x01, 1, hops, port, ip, u32(files), u32(files*10), strings.Join(ggep, ""))
}

// vendorType is the start of a vendor message of version 1.
func vendorType(code string, selector uint16) string { return ascii(code) + u16(selector) + "0100" }

func bear(selector uint16, body ...string) message {
	return newMessage(0x31, 1, 0, vendorType("BEAR", selector), strings.Join(body, ""))
}

func supported(types ...string) message {
	return newMessage(0x31, 1, 0, "00000000 0000 0000", u16(uint16(len(types))), strings.Join(types, ""))
}

func horizonPing(ttl int) message { return bear(5, u8(ttl)) }

// horizonRow is sharing, BearShare and authenticated nodes.
type horizonRow [3]uint32

func horizonPong(ttl int, rows ...horizonRow) message {
	body := u8(ttl)
	for _, r := range rows {
		body += u32(r[0]) + u32(r[1]) + u32(r[2])
	}
	return bear(6, body)
}

func ultraPing(maxAddr, minHops int, anyFlags, allFlags uint32) message {
	return bear(9, u8(maxAddr), u8(minHops), u32(anyFlags), u32(allFlags))
}

type ultraItem struct {
	addr  string
	hops  int
	flags uint32
}

func ultraPong(items ...ultraItem) message {
	body := []string{u8(len(items))}
	for _, item := range items {
		ip, port := ipAndPort(item.addr)
		body = append(body, ip, port, u8(item.hops), u32(item.flags))
	}
	return bear(8, body...)
}

// items reads an Ultra Pong, and sorts it.
func (m message) items() []ultraItem {
	items := []ultraItem{}
	for b := range slices.Chunk(m.payload[9:], 11) {
		addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte(b)), binary.LittleEndian.Uint16(b[4:]))
		items = append(items, ultraItem{addr.String(), int(b[6]), binary.LittleEndian.Uint32(b[7:])})
	}
	if m.name() != "BEAR/8" || int(m.payload[8]) != len(items) {
		panic("not an Ultra Pong: " + m.String())
	}
	slices.SortFunc(items, func(a, b ultraItem) int { return strings.Compare(a.addr, b.addr) })
	return items
}

// invented returns Ultra Pongs of n peers in block.0.0.0/8, one hop from their sender.
func invented(block byte, n int) (pongs []message) {
	for first := 0; first < n; first += 255 {
		count := min(n-first, 255)
		m := bear(8, u8(count))
		for i := first; i < first+count; i++ {
			m.payload = append(m.payload, block, byte(i>>16), byte(i>>8), byte(i), 0xca, 0x18, 1, 8, 0, 0, 0)
		}
		pongs = append(pongs, m)
	}
	return pongs
}

// hsepTriple is nodes, files and KiB.
type hsepTriple [3]uint64

func hsep(triples ...hsepTriple) message {
	var payload []string
	for _, t := range triples {
		payload = append(payload, u64(t[0]), u64(t[1]), u64(t[2]))
	}
	return newMessage(0xcd, 1, 0, payload...)
}

func udpConnectBack(port uint16, guid [16]byte) message {
	return newMessage(0x31, 1, 0, vendorType("GTKG", 7), u16(port), hex.EncodeToString(guid[:]))
}
