package decode

import (
	"cmp"
	"encoding/hex"
	"errors"

	"github.com/horizond/horizond/internal/skycoin"
	"github.com/horizond/horizond/wire"
)

var skycoinNames = map[skycoin.ID]string{
	skycoin.IDIntro: "Introduction", skycoin.IDGetPeers: "Get Peers", skycoin.IDGivePeers: "Give Peers",
	skycoin.IDPing: "Ping", skycoin.IDPong: "Pong", skycoin.IDDisconnect: "Disconnect",
	"GETB": "Get Blocks", "ANNB": "Announce Blocks", "GIVB": "Give Blocks",
	"GETT": "Get Transactions", "ANNT": "Announce Transactions", "GIVT": "Give Transactions",
}

func looksLikeSkycoin(stream []byte) bool {
	return len(stream) >= skycoin.HeaderSize && skycoinNames[skycoin.ID(stream[4:skycoin.HeaderSize])] != ""
}

func (c *cursor) skycoinMessage() {
	c.Name = "Header"
	id, size, err := skycoin.ParseHeader(c.rest())
	length := c.number("length", 4)
	c.field("ID", 4, text)
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		c.fail(c.Offset, "the length is over the limit of 1 MiB; is this the start of a Skycoin message?")
	case length < 4:
		c.fail(c.Offset, "the length must count the 4 bytes of the ID")
	case err != nil:
		c.fail(c.Offset+4, "the ID is not four printable characters")
	default:
		c.Name = string(id) + " " + cmp.Or(skycoinNames[id], "(unknown)")
		c.endAfter(uint64(size), "the body")
		c.skycoinBody(id)
		c.remainder("other data")
	}
}

func (c *cursor) skycoinBody(id skycoin.ID) {
	switch id {
	case skycoin.IDIntro:
		c.number("mirror", 4)
		c.number("port", 2)
		c.number("version", 4)
		if c.more() {
			c.within(c.number("extra length", 4), "the extra data", c.introExtra)
		}
	case skycoin.IDGivePeers:
		c.repeat(c.number("count", 4), "peer", 1, func(item string) {
			c.field(item, skycoin.PeerSize, func(b []byte) string { return skycoin.ParsePeer([skycoin.PeerSize]byte(b)).String() })
		})
	case skycoin.IDDisconnect:
		c.named("code", 2, func(n uint64) string { return skycoin.Code(n).String() })
		c.within(c.number("reserved length", 4), "the reserved data", func() { c.remainder("reserved") })
	}
}

func (c *cursor) introExtra() {
	if !c.more() {
		return
	}
	c.field("public key", skycoin.PublicKeySize, hex.EncodeToString)
	c.number("burn factor", 4)
	c.number("largest transaction", 4)
	c.number("precision", 1)
	c.within(c.number("user agent length", 4), "the user agent", func() { c.field("user agent", len(c.rest()), text) })
	if c.more() {
		c.field("genesis hash", 32, hex.EncodeToString)
	}
}
