package engine

import (
	"errors"
	"io"
	"net/netip"
	"testing"

	"github.com/horizond/horizond/counters"
)

// FuzzLink sends any bytes on a real link, in two reads. Whatever they are, no
// handler panics, the engine sends only whole messages, a public peer plants no
// narrower address, and the link takes its report with it.
//
// Coverage varies from run to run, so fuzz with -fuzzminimizetime 10x.
func FuzzLink(f *testing.F) {
	const leaf, compressed, raw, trusted = 1, 2, 4, 8
	for _, stream := range [][]byte{
		encode(conversation()...),
		encode(bothConnectBacks, bear(4, "02"), bear(7, "ca18"), udpConnectBack(6346, [16]byte{1}), newMessage(0x02, 1, 0, "c800 00")),
		encode(hsep(hsepTriple{1, 2, 3}, hsepTriple{4, 5, 6}), ping(7)),
		encode(pong("203.0.113.1:6346", 0, 1, "c3 02 5643 45 4245415252  02 5550 43 010101  83 495050 46 c6336407 ca18")),
		encode(pong("0.0.0.0:6346", 1, 1, "c3 81 36 50 20010db8000000000000000000000001")),
		encode(bear(10, "0100 00000000 00000000 08000000 05000000 00000000  c3 82 434e 43 616461  c3 82 5355 40")),
	} {
		for _, mode := range []uint8{0, leaf, compressed, trusted} {
			f.Add(stream, uint16(30), mode)
		}
		f.Add(deflated(stream), uint16(9), uint8(compressed|raw))
	}
	n := startNode(f, func(c *Config) {
		c.Chat, c.MaxPeers, c.Trust = true, 100, []netip.Prefix{netip.MustParsePrefix("203.0.113.2/32")}
	})
	f.Fuzz(func(t *testing.T, stream []byte, cut uint16, mode uint8) {
		n.t = t
		from, headers := "203.0.113.1", []string{hasVendor, hasGGEP, hasHSEP}
		if mode&trusted != 0 {
			from = "203.0.113.2"
		}
		if mode&leaf != 0 {
			headers = append(headers, isLeaf)
		}
		if mode&compressed != 0 {
			headers = append(headers, sendsDeflate)
		}
		if mode&(compressed|raw) == compressed {
			stream = deflated(stream)
		}
		p := n.knock(from, headers...)
		p.write(step(okLine))
		_, err := p.next()
		must(t, err)
		at := int(cut) % (len(stream) + 1)
		n.feed(stream[:at])
		n.feed(stream[at:])
		n.figures()

		_ = p.conn.CloseWrite()
		for err == nil {
			var m message
			m, err = p.next()
			if err == nil && m.name() == "" {
				t.Errorf("the engine sent %v", m)
			}
		}
		if s := n.figures(); !errors.Is(err, io.EOF) && s.Drops["unsent_replies"] == 0 {
			t.Errorf("the stream ended with: %v", err)
		}
		n.awaitLinks(0)
		s := n.figures()
		same(t, "panics", s.Drops["panic"], 0)
		same(t, "reported", s.Reported, counters.Counts{})
		same(t, "HSEP", s.HSEP, []HSEPRow{})
		for addr := range n.Addrs() {
			if ip := addr.Addr(); !ip.IsGlobalUnicast() || ip.IsPrivate() || addr.Port() == 0 {
				t.Errorf("%v was planted", addr)
			}
		}
	})
}
