package bitcoin

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/decode"
)

// serviceNames are Bitcoin Core's, by bit.
var serviceNames = [64]string{
	0: "NETWORK", 1: "GETUTXO", 2: "BLOOM", 3: "WITNESS", 6: "COMPACT_FILTERS", 10: "NETWORK_LIMITED", 11: "P2P_V2",
}

// recognise knows an unknown chain by the checksum of its first message.
func (m magic) recognise(stream []byte) decode.Match {
	if len(stream) < len(m) {
		return decode.NoMatch
	}
	if _, known := chainOf(magic(stream)); known || magic(stream) == m {
		return decode.CertainMatch
	}
	if len(stream) >= headerSize {
		h, err := parseHeader([headerSize]byte(stream))
		if payload := stream[headerSize:]; err == nil && h.length <= len(payload) && checksum(payload[:h.length]) == h.checksum {
			return decode.CertainMatch
		}
	}
	return decode.NoMatch
}

func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	return decode.Split(stream, 0, explainMessage)
}

func explainMessage(c *decode.Cursor) {
	c.Name = "Header"
	c.Field("magic", len(magic{}), func(b []byte) string {
		if chain, known := chainOf(magic(b)); known {
			return chain.name
		}
		return "an unknown chain"
	})
	c.Field("command", commandSize, func(b []byte) string { return decode.Text([]byte(strings.TrimRight(string(b), "\x00"))) })
	c.Number("length", 4)
	c.Field("checksum", 4, hex.EncodeToString)
	if c.Lost {
		return
	}
	h, err := parseHeader([headerSize]byte(c.Stream[c.Offset:]))
	if err != nil {
		c.Fail(c.Offset, "%s; is this the start of a message, and is the link unencrypted (not BIP 324)?", err)
		return
	}
	c.Name = h.command
	c.EndAfter(uint64(h.length), "the payload")
	if sum := checksum(c.Rest()); sum != h.checksum {
		c.Flag(c.At-len(sum), "%s, whose own is %x", errChecksum, sum)
	}
	explainPayload(c, h.command)
	c.Remainder("data")
}

func explainPayload(c *decode.Cursor, command string) {
	switch command {
	case cmdVersion:
		explainVersion(c)
	case cmdAddr, cmdAddrV2:
		at, count := c.At, compactSizeField(c, "count", nil)
		if count > maxListed {
			c.Flag(at, "%d addresses are over the limit of %d", count, maxListed)
		}
		c.Repeat(count, "address", 1, func(item string) {
			c.Named(item+" time", 4, timeText)
			if command == cmdAddr {
				explainAddr(c, item)
			} else {
				explainAddrV2(c, item)
			}
		})
	case cmdPing, cmdPong:
		if c.More() {
			c.Number("nonce", 8)
		}
	case "feefilter":
		c.Number("satoshis for 1,000 bytes", 8)
	case "sendcmpct":
		c.Number("announce", 1)
		c.Number("version", 8)
	case "inv", "getdata", "notfound":
		c.Repeat(compactSizeField(c, "count", nil), "item", 1, func(item string) {
			c.Named(item+" type", 4, func(n uint64) string { return inventoryNames[n] })
			c.Field(item+" hash", 32, hashText)
		})
	case "getheaders", "getblocks":
		c.Number("version", 4)
		c.Repeat(compactSizeField(c, "count", nil), "known block", 1, func(item string) { c.Field(item, 32, hashText) })
		c.Field("stop at", 32, hashText)
	}
}

var inventoryNames = map[uint64]string{
	1: "transaction", 2: "block", 3: "filtered block", 4: "compact block", 5: "transaction by witness ID",
	1<<30 | 1: "transaction with witness", 1<<30 | 2: "block with witness",
}

func explainVersion(c *decode.Cursor) {
	c.Number("version", 4)
	c.Named("services", 8, servicesText)
	c.Named("time", 8, timeText)
	explainAddr(c, "receiver")
	if c.More() {
		explainAddr(c, "sender")
		c.Number("nonce", 8)
	}
	if c.More() {
		c.Within(compactSizeField(c, "user agent length", nil), "the user agent", func() { c.Field("user agent", len(c.Rest()), decode.Text) })
	}
	if c.More() {
		c.Field("height", 4, func(b []byte) string { return strconv.Itoa(int(int32(decode.Integer(b)))) })
	}
	if c.More() {
		c.Number("relay", 1)
	}
}

func explainAddr(c *decode.Cursor, item string) {
	c.Named(item+" services", 8, servicesText)
	c.Field(item, 16+2, func(b []byte) string {
		return netip.AddrPortFrom(netip.AddrFrom16([16]byte(b)).Unmap(), binary.BigEndian.Uint16(b[16:])).String()
	})
}

func explainAddrV2(c *decode.Cursor, item string) {
	compactSizeField(c, item+" services", servicesText)
	kind := c.Named(item+" network", 1, func(n uint64) string { return cmp.Or(kinds[n].name, "unknown") })
	at, length := c.At, compactSizeField(c, item+" length", nil)
	if length > maxHostSize {
		c.Fail(at, "an address of %d bytes is over the limit of %d", length, maxHostSize)
		return
	}
	c.Field(item, int(length)+2, func(b []byte) string {
		host, port := b[:length], binary.BigEndian.Uint16(b[length:])
		key, err := keyOf(kind, host, port)
		if err != nil {
			c.Flag(at, "%s", err)
		}
		return cmp.Or(key.String(), fmt.Sprintf("%s, port %d", decode.Opaque(host), port))
	})
}

// compactSizeField is [decode.Cursor.Named] for Bitcoin's integer of variable size. meaning may be nil.
func compactSizeField(c *decode.Cursor, name string, meaning func(uint64) string) uint64 {
	f := fields{rest: c.Rest()}
	n := f.compactSize()
	if f.short {
		c.Fail(c.At, "%s is cut short", name)
	}
	c.Field(name, len(c.Rest())-len(f.rest), func([]byte) string {
		if meaning == nil || meaning(n) == "" {
			return strconv.FormatUint(n, 10)
		}
		return fmt.Sprintf("%d (%s)", n, meaning(n))
	})
	return n
}

func servicesText(services uint64) string {
	var names []string
	for bit, name := range serviceNames {
		if services&(1<<bit) != 0 {
			names = append(names, cmp.Or(name, "bit "+strconv.Itoa(bit)))
		}
	}
	return strings.Join(names, ", ")
}

func timeText(seconds uint64) string { return time.Unix(int64(seconds), 0).UTC().Format(time.RFC3339) }

// hashText shows a hash backwards, as all of Bitcoin's tools do.
func hashText(b []byte) string {
	reversed := slices.Clone(b)
	slices.Reverse(reversed)
	return hex.EncodeToString(reversed)
}
