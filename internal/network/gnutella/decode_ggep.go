package gnutella

import (
	"fmt"
	"strings"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

const ggepMagic = 0xc3

// explainer says what an extension is, if it knows, and what its data holds.
type explainer func(id string, data []byte) (name, value string)

func explainOptionalGGEP(c *decode.Cursor) {
	if c.More() && c.Rest()[0] == ggepMagic {
		explainGGEP(c, "GGEP", pongValue)
	}
}

// explainGGEP names a block, and each of its extensions as one field.
func explainGGEP(c *decode.Cursor, name string, explain explainer) {
	if c.More() && c.Rest()[0] != ggepMagic {
		c.Fail(c.At, "the %s does not start with 0xc3", name)
	}
	block, blockErr := wire.ParseGGEP(c.Rest())
	if blockErr != nil {
		block = c.Rest() // whose extensions are yielded up to the bad one
	}
	c.Field(name, 1, func([]byte) string { return "start" })
	if c.Lost {
		return
	}
	budget := wire.MaxPayload
	for ext := range block.All() {
		id := safetext.Clean(string(ext.ID), len(ext.ID))
		data, err := ext.Data(budget)
		budget -= len(data)
		if err != nil {
			c.Fail(c.At, "the data of extension %s, once unpacked, is %v", id, err)
			return
		}
		meaning, value := explain(id, data)
		size := cap(c.Rest()) - cap(ext.Raw) + len(ext.Raw) // both are views of the stream
		c.Field(strings.TrimSpace(id+" "+meaning), size, func([]byte) string { return strings.TrimSpace(value + packing(ext)) })
	}
	if blockErr != nil {
		c.Fail(c.At, "a GGEP extension is %v", blockErr)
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
		return "vendor", decode.Text(data[:4]) + " " + decode.Opaque(data[4:])
	case id == "UP" && len(data) >= 3:
		return "ultrapeer", fmt.Sprintf("version 0x%02x, free slots %d and %d", data[0], data[1], data[2])
	case id == "IPP":
		return "peers", packedAddrs(data)
	case id == "IPP6":
		return "IPv6 peers", addrList(data, wire.ParsePackedAddrs6)
	case id == "PHC":
		return "UDP host caches", decode.Text([]byte(strings.Join(wire.ParseHostCaches(data), " ")))
	case id == "6":
		return "IPv6", ip(data)
	case id == "SCP":
		return "wants peers", decode.Opaque(data)
	}
	return "", decode.Opaque(data)
}
