package gnutella

import (
	"fmt"
	"strings"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network/gnutella/chat"
	"github.com/horizond/horizond/internal/network/gnutella/udpcrawl"
	"github.com/horizond/horizond/wire"
)

var vendorNames = map[wire.VendorType]string{
	wire.VendorSupported:      "Messages Supported",
	wire.VendorHopsFlow:       "Hops Flow",
	wire.VendorHorizonPing:    "Horizon Ping",
	wire.VendorHorizonPong:    "Horizon Pong",
	wire.VendorTCPConnectBack: "TCP Connect Back",
	wire.VendorUDPConnectBack: "UDP Connect Back",
	wire.VendorUltraPong:      "Ultra Pong",
	wire.VendorUltraPing:      "Ultra Ping",
	wire.VendorChat:           "Chat",
	udpcrawl.TypePing:         "UDP Crawler Ping",
	udpcrawl.TypePong:         "UDP Crawler Pong",
}

func vendorType(b []byte) string {
	kind := wire.VendorType(decode.Integer(b))
	return strings.TrimSpace(kind.String() + " " + vendorNames[kind])
}

func explainVendor(c *decode.Cursor) {
	if f := wire.Frame(c.Stream[c.Offset:]); f.TTL() != 1 || f.Hops() != 0 {
		c.Flag(c.Offset+ttlOffset, "a vendor message must have TTL 1 and hops 0")
	}
	kind := c.Field("vendor type", 8, vendorType)
	if c.Lost {
		return
	}
	c.Name = vendorType(kind)
	switch wire.VendorType(decode.Integer(kind)) {
	case wire.VendorSupported:
		c.Repeat(c.Number("count", 2), "type", 1, func(item string) { c.Field(item, 8, vendorType) })
	case wire.VendorHopsFlow:
		c.Number("max hops", 1)
	case wire.VendorHorizonPing:
		c.Number("ttl", 1)
	case wire.VendorHorizonPong:
		explainHorizonPong(c)
	case wire.VendorTCPConnectBack:
		c.Number("port", 2)
	case wire.VendorUDPConnectBack:
		c.Number("port", 2)
		c.Field("GUID of the ping", len(wire.GUID{}), decode.Opaque)
	case wire.VendorUltraPing:
		c.Number("max addresses", 1)
		c.Number("min hops", 1)
		c.Named("any of flags", 4, flagNames)
		c.Named("all of flags", 4, flagNames)
	case wire.VendorUltraPong:
		c.Repeat(c.Number("count", 1), "peer", 1, func(item string) {
			c.Field(item+" address", 6, packedAddrs)
			c.Number(item+" hops", 1)
			c.Named(item+" flags", 4, flagNames)
		})
	case wire.VendorChat:
		explainChat(c)
	case udpcrawl.TypePing:
		explainCrawlerPing(c)
	case udpcrawl.TypePong:
		explainCrawlerPong(c)
	}
}

func explainHorizonPong(c *decode.Cursor) {
	pong, _ := wire.ParseHorizonPong(c.Rest()) // it may have one row more than it says
	c.Repeat(max(c.Number("ttl", 1), uint64(pong.Len())), "hop", 0, func(item string) {
		c.Number(item+" sharing", 4)
		c.Number(item+" bearshare", 4)
		c.Number(item+" authenticated", 4)
	})
}

func flagNames(flags uint64) string {
	return bitNames(flags, "free-peer", "free-leaf", "bearshare", "ultra")
}

// bitNames joins the names of the bits that are set, given from the lowest on.
func bitNames(flags uint64, all ...string) string {
	var names []string
	for bit, name := range all {
		if flags&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}

func explainChat(c *decode.Cursor) {
	command := chat.Command(c.Named("command", 2, func(n uint64) string { return chat.Command(n).String() }))
	if !c.Lost {
		c.Name += fmt.Sprintf(": %v", command)
	}
	c.Number("source user", 4)
	c.Number("destination user", 4)
	clientSize, serverSize := c.Number("client block length", 4), c.Number("server block length", 4)
	c.Number("reserved", 4)
	explainChatBlock(c, "client block", clientSize)
	explainChatBlock(c, "server block", serverSize)
}

func explainChatBlock(c *decode.Cursor, name string, size uint64) {
	if size > 0 {
		c.Within(size, "the "+name, func() { explainGGEP(c, name, chatValue) })
	}
}

func chatValue(id string, data []byte) (name, value string) {
	if name, value, known := chat.Key(id).Explain(data); known {
		return name, value
	}
	return "", decode.Opaque(data)
}
