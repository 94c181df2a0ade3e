package decode

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand"
	"slices"
	"strings"
	"testing"
	"testing/quick"

	"github.com/horizond/horizond/internal/testutil"
)

const (
	flagFIN = 0x11
	flagSYN = 0x02
	flagACK = 0x10
)

// ipv4 returns a packet from 127.0.0.1 to 127.0.0.2. fragment holds its flags and offset.
func ipv4(protocol byte, fragment uint16, payload []byte) []byte {
	return append(testutil.Hex(fmt.Sprintf("4500 %04x 0007 %04x 40%02x 0000 7f000001 7f000002", 20+len(payload), fragment, protocol)), payload...)
}

func tcp(port uint16, seq uint32, flags byte, data string) []byte {
	return ipv4(protocolTCP, 0, append(testutil.Hex(fmt.Sprintf("%04x 18ca %08x 00000000 50%02x ffff 0000 0000", port, seq, flags)), data...))
}

func udp(data string) []byte {
	return append(testutil.Hex(fmt.Sprintf("0009 18ca %04x 0000", 8+len(data))), data...)
}

// pcap returns a big-endian file of packets that have the given link header.
func pcap(link uint32, header string, packets ...[]byte) []byte {
	file := testutil.Hex(fmt.Sprintf("a1b2c3d4 0002 0004 00000000 00000000 00040000 %08x", link))
	for _, packet := range packets {
		frame := append(testutil.Hex(header), packet...)
		file = append(append(file, testutil.Hex(fmt.Sprintf("60000000 00000000 %08x %08[1]x", len(frame)))...), frame...)
	}
	return file
}

// pcapng returns a little-endian file whose second interface has raw IP packets.
func pcapng(packets ...[]byte) []byte {
	le := binary.LittleEndian
	block := func(kind uint32, body []byte) []byte {
		body = append(body, make([]byte, -len(body)&3)...)
		size := le.AppendUint32(nil, uint32(12+len(body)))
		return slices.Concat(le.AppendUint32(nil, kind), size, body, size)
	}
	file := slices.Concat(block(0x0a0d0d0a, testutil.Hex("4d3c2b1a 0100 0000 ffffffffffffffff")),
		block(1, testutil.Hex("0100 0000 00000400")), block(1, testutil.Hex("6500 0000 00000400")))
	for _, packet := range packets {
		size := le.AppendUint32(nil, uint32(len(packet)))
		file = append(file, block(6, slices.Concat(testutil.Hex("01000000 00000000 00000000"), size, size, packet))...)
	}
	return file
}

// describe returns each part with its transport and source port, then the warnings.
func describe(file []byte) string {
	c, err := Read(bytes.NewReader(file))
	if err != nil {
		return err.Error()
	}
	var parts []string
	for i, part := range c.Parts {
		parts = append(parts, fmt.Sprintf("%s %d %s", c.Origins[i].Transport, c.Origins[i].From.Port(), bytes.Join(part, nil)))
	}
	return strings.Join(append(parts, c.Warnings...), "; ")
}

func TestCaptures(t *testing.T) {
	fragmented := udp("0123456789")
	for want, packets := range map[string][][]byte{
		"tcp 1 abcdef; tcp 2 xy; udp 9 u; udp 9 v": {
			tcp(1, 9, flagSYN, ""), tcp(1, 14, flagACK, "ef"), tcp(2, 50, flagACK, "y"), tcp(1, 10, flagACK, "abc"), ipv4(protocolUDP, 0, udp("u")),
			tcp(2, 49, flagACK, "x"), tcp(1, 11, flagACK, "bcd"), tcp(1, 16, flagFIN, ""), tcp(1, 14, flagACK, "ef"), ipv4(protocolUDP, 0, udp("v")),
		},
		"tcp 1 old; tcp 1 new": {tcp(1, 500, flagSYN, ""), tcp(1, 501, flagACK, "old"), tcp(1, 7, flagSYN, ""), tcp(1, 8, flagACK, "new")},
		"tcp 1 ab; tcp 1 e; bytes are missing from TCP streams in 1 places": {tcp(1, 0, flagSYN, ""), tcp(1, 1, flagACK, "ab"), tcp(1, 5, flagACK, "e")},
		"udp 9 0123456789; 1 of 3 packets were skipped":                     {ipv4(protocolUDP, 2, fragmented[16:]), ipv4(1, 0, make([]byte, 8)), ipv4(protocolUDP, 0x2000, fragmented[:16])},
		"the capture holds no TCP or UDP data":                              {tcp(1, 0, flagSYN, "")},
	} {
		for name, file := range map[string][]byte{
			"Ethernet":     pcap(1, "020000000001 020000000002 0800", packets...),
			"VLAN":         pcap(1, "020000000001 020000000002 8100 0001 0800", packets...),
			"BSD loopback": pcap(0, "02000000", packets...),
			"Linux any":    pcap(276, "0800 0000 00000001 0304 00 06 0000000000000000", packets...),
			"pcapng":       pcapng(packets...),
			"gzip":         []byte(gzipped(string(pcapng(packets...)))),
		} {
			if got := describe(file); !strings.HasPrefix(got, want) || strings.Count(got, "tcp") != strings.Count(want, "tcp") {
				t.Errorf("%s:\n got %s\nwant %s", name, got, want)
			}
		}
	}
}

func TestACutCaptureKeepsItsWholePackets(t *testing.T) {
	last := ipv4(protocolUDP, 0, udp("bbbb"))
	for _, file := range [][]byte{pcap(101, "", ipv4(protocolUDP, 0, udp("a")), last), pcapng(ipv4(protocolUDP, 0, udp("a")), last)} {
		for _, missing := range []int{5, len(last)} {
			if got := describe(file[:len(file)-missing]); !strings.HasPrefix(got, "udp 9 a; the capture is cut short") {
				t.Error(got)
			}
		}
	}
}

func TestSegmentsInAnyOrderGiveTheStream(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	readsBack := func(text string, before uint8) bool {
		text, initial := "x"+text, -uint32(before) // the sequence numbers wrap
		var packets [][]byte
		for at := 0; at < len(text); at += 1 + random.Intn(4) {
			packets = append(packets, tcp(1, initial+1+uint32(at), flagACK, text[at:min(len(text), at+4+random.Intn(9))]))
		}
		random.Shuffle(len(packets), func(i, j int) { packets[i], packets[j] = packets[j], packets[i] })
		return describe(pcapng(append([][]byte{tcp(1, initial, flagSYN, "")}, packets...)...)) == "tcp 1 "+text
	}
	if err := quick.Check(readsBack, &quick.Config{Rand: random}); err != nil {
		t.Error(err)
	}
}

// FuzzPcap holds that a capture yields no more bytes than it has, each part with its origin.
func FuzzPcap(f *testing.F) {
	packets := [][]byte{tcp(1, 0, flagSYN, ""), tcp(1, 3, flagFIN, "cd"), tcp(1, 1, flagACK, "abc"), ipv4(protocolUDP, 0x2000, udp("12345678")), ipv4(protocolUDP, 2, []byte("9"))}
	f.Add(pcap(101, "", packets...))
	f.Add(pcapng(packets...))
	f.Fuzz(func(t *testing.T, file []byte) {
		if !isPcap(file) {
			return
		}
		c, err := readPcap(file)
		if size := len(bytes.Join(slices.Concat(c.Parts...), nil)); size > len(file) || len(c.Origins) != len(c.Parts) || err == nil && c.Parts == nil {
			t.Fatalf("%d bytes in %d parts with %d origins", size, len(c.Parts), len(c.Origins))
		}
	})
}
