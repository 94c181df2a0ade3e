package decode

import (
	"fmt"
	"strings"

	"github.com/horizond/horizond/internal/safetext"
	"github.com/horizond/horizond/wire"
)

const ggepMagic = 0xc3

// explainer says what an extension is, if it knows, and what its data holds.
type explainer func(id string, data []byte) (name, value string)

func (c *cursor) optionalGGEP() {
	if c.more() && c.rest()[0] == ggepMagic {
		c.ggep("GGEP", pongValue)
	}
}

// ggep names a block, and each of its extensions as one field.
func (c *cursor) ggep(name string, explain explainer) {
	if c.more() && c.rest()[0] != ggepMagic {
		c.fail(c.at, "the %s does not start with 0xc3", name)
	}
	block, blockErr := wire.ParseGGEP(c.rest())
	if blockErr != nil {
		block = c.rest() // whose extensions are yielded up to the bad one
	}
	if c.field(name, 1, func([]byte) string { return "start" }); c.lost {
		return
	}
	budget := wire.MaxPayload
	for ext := range block.All() {
		id := safetext.Clean(string(ext.ID), len(ext.ID))
		data, err := ext.Data(budget)
		if budget -= len(data); err != nil {
			c.fail(c.at, "the data of extension %s, once unpacked, is %v", id, err)
			return
		}
		meaning, value := explain(id, data)
		size := cap(c.rest()) - cap(ext.Raw) + len(ext.Raw) // both are views of the stream
		c.field(strings.TrimSpace(id+" "+meaning), size, func([]byte) string { return strings.TrimSpace(value + packing(ext)) })
	}
	if blockErr != nil {
		c.fail(c.at, "a GGEP extension is %v", blockErr)
	}
}

func packing(ext wire.Extension) (notes string) {
	if ext.COBS {
		notes += " (COBS)"
	}
	if ext.Deflated {
		notes += " (deflated)"
	}
	return notes
}

// pongValue explains the extensions of pings and pongs.
func pongValue(id string, data []byte) (name, value string) {
	switch {
	case id == "VC" && len(data) >= 4:
		return "vendor", text(data[:4]) + " " + opaque(data[4:])
	case id == "UP" && len(data) >= 3:
		return "ultrapeer", fmt.Sprintf("version 0x%02x, free slots %d and %d", data[0], data[1], data[2])
	case id == "IPP":
		return "peers", packedAddrs(data)
	case id == "6":
		return "IPv6", ip(data)
	case id == "SCP":
		return "wants peers", opaque(data)
	}
	return "", opaque(data)
}
