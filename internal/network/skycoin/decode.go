package skycoin

import (
	"cmp"
	"encoding/hex"
	"errors"
	"iter"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/wire"
)

var messageNames = map[messageID]string{
	idIntro: "Introduction", idGetPeers: "Get Peers", idGivePeers: "Give Peers",
	idPing: "Ping", idPong: "Pong", idDisconnect: "Disconnect",
	"GETB": "Get Blocks", "ANNB": "Announce Blocks", "GIVB": "Give Blocks",
	"GETT": "Get Transactions", "ANNT": "Announce Transactions", "GIVT": "Give Transactions",
}

func recognise(stream []byte) decode.Match {
	if len(stream) >= headerSize && messageNames[messageID(stream[4:headerSize])] != "" {
		return decode.CertainMatch
	}
	return decode.NoMatch
}

func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	return decode.Split(stream, 0, explainMessage)
}

func explainMessage(c *decode.Cursor) {
	c.Name = "Header"
	id, size, err := parseHeader(c.Rest())
	length := c.Number("length", 4)
	c.Field("ID", 4, decode.Text)
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		c.Fail(c.Offset, "the length is over the limit of 1 MiB; is this the start of a Skycoin message?")
	case length < 4:
		c.Fail(c.Offset, "the length must count the 4 bytes of the ID")
	case err != nil:
		c.Fail(c.Offset+4, "the ID is not four printable characters")
	default:
		c.Name = string(id) + " " + cmp.Or(messageNames[id], "(unknown)")
		c.EndAfter(uint64(size), "the body")
		explainBody(c, id)
		c.Remainder("other data")
	}
}

func explainBody(c *decode.Cursor, id messageID) {
	switch id {
	case idIntro:
		c.Number("mirror", 4)
		c.Number("port", 2)
		c.Number("version", 4)
		if c.More() {
			c.Within(c.Number("extra length", 4), "the extra data", func() { explainIntroExtra(c) })
		}
	case idGivePeers:
		c.Repeat(c.Number("count", 4), "peer", 1, func(item string) {
			c.Field(item, peerSize, func(b []byte) string { return parsePeer([peerSize]byte(b)).String() })
		})
	case idDisconnect:
		c.Named("code", 2, func(n uint64) string { return disconnectCode(n).String() })
		c.Within(c.Number("reserved length", 4), "the reserved data", func() { c.Remainder("reserved") })
	}
}

func explainIntroExtra(c *decode.Cursor) {
	if !c.More() {
		return
	}
	c.Field("public key", publicKeySize, hex.EncodeToString)
	c.Number("burn factor", 4)
	c.Number("largest transaction", 4)
	c.Number("precision", 1)
	c.Within(c.Number("user agent length", 4), "the user agent", func() { c.Field("user agent", len(c.Rest()), decode.Text) })
	if c.More() {
		c.Field("genesis hash", 32, hex.EncodeToString)
	}
}
