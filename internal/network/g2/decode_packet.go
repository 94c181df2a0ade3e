package g2

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/text/safetext"
)

// maxDepth is far more than any client nests.
const maxDepth = 16

var meanings = map[string]string{
	crawlRequest: "crawl request", wantLeaves: "wants leaves", wantAgent: "wants vendor and agent",
	"RNAME": "wants nicknames", "RGPS": "wants positions", crawlAnswer: "crawl answer",
	hubsRequest: "known hubs request", hubsAnswer: "known hubs answer", "KHL": "known hubs",
	self: "the sender", neighbourHub: "neighbouring hub", neighbourLeaf: "leaf", cachedHub: "cached hub",
	nodeAddress: "address", hubStatus: "hub status", vendorCode: "vendor", agentName: "agent",
	roleHub: "is or can be a hub", roleLeaf: "is a leaf", timestamp: "time", yourIP: "the receiver's IP",
	"NAME": "nickname", "GPS": "position", "LNI": "local node information", "PI": "ping", "PO": "pong",
	"Q2": "query", "QA": "query acknowledgement", "QH2": "query hit", "QHT": "query hash table",
	"QKR": "query key request", "QKA": "query key answer",
}

func explainRoot(c *decode.Cursor) {
	if _, rest, err := parseRoot(c.Rest()); err == nil && c.At == c.Offset {
		c.EndAfter(uint64(len(c.Rest())-len(rest)), "the packet")
	}
	tree := packetTree{c, c.More() && c.Rest()[0]&flagBigEndian != 0}
	c.Name = "Packet"
	if name := tree.explain("", 0); name != "" {
		c.Name = name
	}
	c.Remainder("unused")
}

// packetTree explains one root packet. Each field is named by its path, as "SELF/NA".
type packetTree struct {
	*decode.Cursor
	bigEndian bool
}

// explain returns the packet's name, fit to print.
func (t packetTree) explain(parent string, depth int) string {
	if !t.More() || t.Rest()[0] == 0 {
		t.Fail(t.At, "a packet should start here")
		return ""
	}
	control := t.Rest()[0]
	lengthSize, nameSize := headerSizes(control)
	if len(t.Rest()) < 1+lengthSize+nameSize {
		t.Fail(t.At, "a packet's header has only %d of its %d bytes", len(t.Rest()), 1+lengthSize+nameSize)
		return ""
	}
	length := integer(t.Rest()[1:][:lengthSize], t.bigEndian)
	name := safetext.Clean(string(t.Rest()[1+lengthSize:][:nameSize]), 8)
	path, hasChildren := parent+name, control&flagChildren != 0
	t.Field(path, 1+lengthSize+nameSize, func([]byte) string { return describePacket(name, length, hasChildren) })
	t.Within(uint64(length), path, func() {
		if hasChildren {
			t.explainChildren(path, depth)
		}
		if t.More() {
			t.explainPayload(name, path)
		}
	})
	return name
}

func describePacket(name string, length int, hasChildren bool) string {
	text := fmt.Sprintf("%d bytes", length)
	if meaning, ok := meanings[name]; ok {
		text = meaning + ", " + text
	}
	if hasChildren && length > 0 {
		text += ", with children"
	}
	return text
}

func (t packetTree) explainChildren(path string, depth int) {
	if depth == maxDepth {
		t.Fail(t.At, "packets are nested over the limit of %d deep", maxDepth)
	}
	parent := path + "/"
	if depth == 0 {
		parent = "" // the message bears the root's name
	}
	for t.More() && t.Rest()[0] != 0 {
		t.explain(parent, depth+1)
	}
	if t.More() {
		t.Field(path+" end of children", 1, decode.Opaque)
	}
}

func (t packetTree) explainPayload(name, path string) {
	switch name {
	case nodeAddress, neighbourHub, cachedHub:
		t.Field(path+" address", addrSize(t.Rest()), func(b []byte) string { return parseAddr(b, t.bigEndian).String() })
		if name == cachedHub && t.More() {
			t.explainTime(path + " last seen")
		}
	case hubStatus:
		t.explainCount(path + " leaves")
		if t.More() {
			t.explainCount(path + " most leaves")
		}
	case timestamp:
		t.explainTime(path + " time")
	case yourIP:
		if ip, ok := netip.AddrFromSlice(t.Rest()); ok {
			t.Field(path+" address", len(t.Rest()), func([]byte) string { return ip.String() })
		}
	case vendorCode, agentName, "NAME":
		t.Field(path+" text", len(t.Rest()), decode.Text)
	case "GPS":
		t.Field(path+" position", 4, func(b []byte) string {
			n := t.number(b)
			return fmt.Sprintf("latitude %.2f, longitude %.2f", float64(n>>16)/65535*180-90, float64(n&0xffff)/65535*360-180)
		})
	default:
		t.Remainder(path + " payload")
	}
}

func (t packetTree) explainCount(name string) {
	t.Field(name, 2, func(b []byte) string { return fmt.Sprint(t.number(b)) })
}

func (t packetTree) explainTime(name string) {
	t.Field(name, 4, func(b []byte) string { return time.Unix(int64(t.number(b)), 0).UTC().Format(time.RFC3339) })
}

func (t packetTree) number(b []byte) uint64 {
	if t.bigEndian {
		b = slices.Clone(b)
		slices.Reverse(b)
	}
	return decode.Integer(b)
}
