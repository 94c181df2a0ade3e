package engine

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// conversation has a message of each way of being read: answered, counted and skipped.
func conversation() []message {
	return []message{
		horizonPing(2),
		newMessage(0x80, 4, 1, "0000", ascii("some search"), "00"),
		ultraPong(ultraItem{"198.51.100.1:6346", 1, 8}),
		newMessage(0x30, 1, 0),
		pong("198.51.100.2:6346", 2, 1),
		horizonPong(1, horizonRow{7, 0, 0}),
		ultraPing(1, 3, 0, 0),
		ping(1),
	}
}

// deflated returns the start of a zlib stream, with a sync flush after each part.
func deflated(parts ...[]byte) []byte {
	var stream bytes.Buffer
	w := zlib.NewWriter(&stream)
	for _, part := range parts {
		_, _ = w.Write(part)
		_ = w.Flush()
	}
	return stream.Bytes()
}

// feed hands the only link its next read. A socket could join two writes.
func (n *testNode) feed(data []byte) {
	for _, lp := range n.loops {
		lp.do(func() {
			for _, l := range slices.Clone(lp.links) {
				buffer := slices.Clone(data)
				lp.receive(l, buffer)
				clear(buffer) // as gnet would reuse it
			}
		})
	}
}

func TestAStreamMayBeSplitAtAnyByte(t *testing.T) {
	talk := conversation()
	for name, c := range map[string]struct {
		stream  []byte
		headers []string
	}{
		"plain":   {encode(talk...), []string{hasVendor}},
		"deflate": {deflated(encode(talk[:3]...), encode(talk[3:]...)), []string{hasVendor, sendsDeflate, readsDeflate}},
	} {
		t.Run(name, func(t *testing.T) {
			n := startNode(t)
			splits := [][][]byte{slices.Collect(slices.Chunk(c.stream, 1))}
			for at := range c.stream {
				splits = append(splits, [][]byte{c.stream[:at], c.stream[at:]})
			}
			for _, reads := range splits {
				p := n.knock("", c.headers...)
				p.write(step(okLine))
				n.awaitLinks(1)
				for _, data := range reads {
					n.feed(data)
				}
				replies := p.readUntil(talk[len(talk)-1])
				at := fmt.Sprintf("cut at %d of %d reads", len(reads[0]), len(reads))
				same(t, at, names(replies), "ping null/0 BEAR/4 BEAR/5 BEAR/6 BEAR/8")
				same(t, at, replies[5].items(), []ultraItem{{"198.51.100.2:6346", 3, 0}})
				same(t, at, n.Links(0, 1)[0].In, Traffic{uint64(len(talk)), uint64(len(encode(talk...)))})
				same(t, at, n.figures().Reported.Sharing, 7)
				p.reset()
				n.awaitLinks(0)
			}
		})
	}
}

func TestMessagesMayArriveWithTheHandshake(t *testing.T) {
	talk := conversation()
	n := startNode(t)
	for encoding, stream := range map[string][]byte{"X-Plain: yes": encode(talk...), sendsDeflate: deflated(encode(talk...))} {
		all := slices.Concat(step(connectLine, hasVendor), step(okLine, encoding), stream)
		for _, size := range []int{1, 7, len(all)} {
			p := n.connectAs("")
			for data := range slices.Chunk(all, size) {
				p.write(data)
			}
			p.readStep()
			same(t, "replies", names(p.readUntil(talk[len(talk)-1])), "ping null/0 BEAR/4 BEAR/5 BEAR/6 BEAR/8")
		}
	}
}

func TestDeflateIsAgreedPerDirection(t *testing.T) {
	for _, headers := range [][]string{{}, {readsDeflate}, {sendsDeflate}, {readsDeflate, sendsDeflate}} {
		n := startNode(t)
		host := n.listenAs("")
		n.Seed(host.addr)
		n.keepLinks()
		for _, p := range []*fakePeer{host.link(headers...), n.link("", headers...)} {
			same(t, "the engine compresses", p.headers.Get("Content-Encoding") == "deflate", slices.Contains(headers, readsDeflate))
			p.exchange(invented(20, 5000)...)
			replies := p.exchange(repeat(ultraPing(255, 0, 0, 0), 100)...)
			same(t, "replies", len(replies), 100)
			same(t, "items in the last", len(replies[99].items()), 255)
		}
		same(t, "deflate links", n.figures().Links.Deflate, 2*min(len(headers), 1))
	}
}

func TestUnknownTrafficIsSkipped(t *testing.T) {
	n := startNode(t)
	p, other := n.link("203.0.113.1"), n.link("")
	var noise []message
	for _, kind := range []byte{0x30, 0x40, 0x80, 0x81, 0xff} {
		noise = append(noise, newMessage(kind, 3, 1), newMessage(kind, 3, 1, strings.Repeat("31", 64<<10)))
	}
	same(t, "replies", names(p.exchange(noise...)), "")
	same(t, "relayed", names(other.exchange()), "")
	var skipped Traffic
	for _, loop := range n.figures().Loops {
		skipped = Traffic{skipped.Messages + loop.In["other"].Messages, skipped.Bytes + loop.In["other"].Bytes}
	}
	same(t, "counted", skipped, Traffic{10, uint64(len(encode(noise...)))})
	for reason, count := range n.Snapshot().Drops {
		same(t, reason, count, 0)
	}
}

func TestByeEndsTheLink(t *testing.T) {
	n := startNode(t)
	for i, payload := range []string{"c800" + ascii("Leaving") + "00", ""} {
		p := n.link("")
		p.send(newMessage(0x02, 1, 0, payload), pong("198.51.100.1:6346", 1, 1))
		same(t, "a Bye in return", p.awaitEnd(), 0)
		n.awaitDrops("peer_said_bye", i+1)
	}
	same(t, "nodes", n.nodesByHop(), []uint64{})
}
