package decode

import (
	"fmt"
	"strings"

	"github.com/horizond/horizond/internal/chat"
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
}

func vendorType(b []byte) string {
	kind := wire.VendorType(integer(b))
	return strings.TrimSpace(kind.String() + " " + vendorNames[kind])
}

func (c *cursor) vendor() {
	if f := wire.Frame(c.stream[c.Offset:]); f.TTL() != 1 || f.Hops() != 0 {
		c.flag(c.Offset+ttlOffset, "a vendor message must have TTL 1 and hops 0")
	}
	kind := c.field("vendor type", 8, vendorType)
	if c.lost {
		return
	}
	c.Name = vendorType(kind)
	switch wire.VendorType(integer(kind)) {
	case wire.VendorSupported:
		c.repeat(c.number("count", 2), "type", 1, func(item string) { c.field(item, 8, vendorType) })
	case wire.VendorHopsFlow:
		c.number("max hops", 1)
	case wire.VendorHorizonPing:
		c.number("ttl", 1)
	case wire.VendorHorizonPong:
		c.horizonPong()
	case wire.VendorTCPConnectBack:
		c.number("port", 2)
	case wire.VendorUDPConnectBack:
		c.number("port", 2)
		c.field("GUID of the ping", len(wire.GUID{}), opaque)
	case wire.VendorUltraPing:
		c.number("max addresses", 1)
		c.number("min hops", 1)
		c.named("any of flags", 4, flagNames)
		c.named("all of flags", 4, flagNames)
	case wire.VendorUltraPong:
		c.repeat(c.number("count", 1), "peer", 1, func(item string) {
			c.field(item+" address", 6, packedAddrs)
			c.number(item+" hops", 1)
			c.named(item+" flags", 4, flagNames)
		})
	case wire.VendorChat:
		c.chat()
	}
}

func (c *cursor) horizonPong() {
	pong, _ := wire.ParseHorizonPong(c.rest()) // it may have one row more than it says
	c.repeat(max(c.number("ttl", 1), uint64(pong.Len())), "hop", 0, func(item string) {
		c.number(item+" sharing", 4)
		c.number(item+" bearshare", 4)
		c.number(item+" authenticated", 4)
	})
}

func flagNames(flags uint64) string {
	var names []string
	for bit, name := range [...]string{"free-peer", "free-leaf", "bearshare", "ultra"} {
		if flags&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}

func (c *cursor) chat() {
	command := chat.Command(c.named("command", 2, func(n uint64) string { return chat.Command(n).String() }))
	if !c.lost {
		c.Name += fmt.Sprintf(": %v", command)
	}
	c.number("source user", 4)
	c.number("destination user", 4)
	clientSize, serverSize := c.number("client block length", 4), c.number("server block length", 4)
	c.number("reserved", 4)
	c.chatBlock("client block", clientSize)
	c.chatBlock("server block", serverSize)
}

func (c *cursor) chatBlock(name string, size uint64) {
	if size > 0 {
		c.within(size, "the "+name, func() { c.ggep(name, chatValue) })
	}
}

func chatValue(id string, data []byte) (name, value string) {
	if name, value, known := chat.Key(id).Explain(data); known {
		return name, value
	}
	return "", opaque(data)
}
