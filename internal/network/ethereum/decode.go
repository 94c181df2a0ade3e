package ethereum

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"iter"
	"net/netip"
	"regexp"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network/ethereum/discv4"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
)

var recordText = regexp.MustCompile(`\b` + enr.Prefix + `[\w-]+`)

// recordsInText returns the bytes of each "enr:…" in a text. One that is cut short keeps the bytes that it has.
func recordsInText(text []byte) (records [][]byte) {
	for _, match := range recordText.FindAll(text, -1) {
		if len(match)%4 == 1 { // one digit is less than a byte
			match = match[:len(match)-1]
		}
		if encoded, _ := enr.DecodeText(string(match)); len(encoded) > 0 {
			records = append(records, encoded)
		}
	}
	return records
}

// recogniseRecord looks for a list that starts with a string of 64 bytes.
func recogniseRecord(stream []byte) decode.Match {
	for _, header := range []int{2, 3} {
		if len(stream) > header && int(stream[0]) == 0xf6+header && bytes.HasPrefix(stream[header:], []byte{0xb8, 0x40}) {
			return decode.StrongMatch
		}
	}
	return decode.NoMatch
}

func recognisePacket(stream []byte) decode.Match {
	if len(stream) <= discv4.HeaderSize {
		return decode.NoMatch
	}
	_, isKnown := packetShapes[discv4.Kind(stream[discv4.HeaderSize-1])]
	switch {
	case discv4.HasHash(firstPacket(stream)):
		return decode.CertainMatch
	case isKnown && stream[discv4.HeaderSize] >= 0xc0:
		return decode.WeakMatch
	}
	return decode.NoMatch
}

// firstPacket goes by the hash to tell whether bytes after the packet's list belong to it.
func firstPacket(stream []byte) []byte {
	if list, err := rlp.Cut(stream[discv4.HeaderSize:]); err == nil {
		if packet := stream[:discv4.HeaderSize+len(list.Encoded)]; discv4.HasHash(packet) {
			return packet
		}
	}
	return stream
}

func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	return decode.Split(stream, 0, func(c *decode.Cursor) {
		switch packet := recognisePacket(c.Rest()); {
		case recogniseRecord(c.Rest()) > packet:
			c.Name = "Node record"
			explainRecord(c, "record")
			c.Stream = c.Stream[:c.At]
		case packet != decode.NoMatch:
			explainPacket(c)
		default:
			c.Name = "Encrypted data, as of discv5 or RLPx"
			c.Remainder("data")
		}
	})
}

// shape describes an RLP item: a string with a format, or a list of further shapes.
type shape struct {
	name   string
	format func(content []byte) string
	items  []shape
	// repeats is set for a list in which all items have the one shape.
	repeats bool
}

func endpointShape(name string, more ...shape) shape {
	return shape{name: name, items: append([]shape{
		{name: "IP", format: ipText}, {name: "UDP port", format: numberText}, {name: "TCP port", format: numberText},
	}, more...)}
}

var (
	expiryShape  = shape{name: "expiry", format: timeText}
	seqShape     = shape{name: "record version", format: numberText}
	replyToShape = shape{name: "hash of the request", format: hex.EncodeToString}
	packetShapes = map[discv4.Kind]shape{
		discv4.Ping: {name: "Ping", items: []shape{
			{name: "version", format: numberText}, endpointShape("from"), endpointShape("to"), expiryShape, seqShape,
		}},
		discv4.Pong:     {name: "Pong", items: []shape{endpointShape("to"), replyToShape, expiryShape, seqShape}},
		discv4.FindNode: {name: "FindNode", items: []shape{{name: "target", format: keyText}, expiryShape}},
		discv4.Neighbors: {name: "Neighbors", items: []shape{
			{name: "nodes", repeats: true, items: []shape{endpointShape("node", shape{name: "key", format: keyText})}},
			expiryShape,
		}},
		discv4.ENRRequest:  {name: "ENRRequest", items: []shape{expiryShape}},
		discv4.ENRResponse: {name: "ENRResponse", items: []shape{replyToShape, {name: "record"}}},
	}
)

func explainPacket(c *decode.Cursor) {
	datagram := firstPacket(c.Rest())
	c.EndAfter(uint64(len(datagram)), "the packet")
	_, signer, err := discv4.Parse(datagram)
	body, isKnown := packetShapes[discv4.Kind(datagram[discv4.HeaderSize-1])]
	if c.Name = body.name; !isKnown {
		c.Name = "Packet"
	}
	c.Field("hash", discv4.HashSize, hex.EncodeToString)
	c.Field("signature", keys.RecoverableSize, func(b []byte) string {
		if err != nil {
			return decode.Opaque(b)
		}
		return "by node " + signer.ID().String()
	})
	c.Named("type", 1, func(uint64) string { return body.name })
	explainItem(c, "", body)
	c.Remainder("other data")
	if err != nil {
		c.Flag(c.Offset, "%s", err)
	}
}

// cut returns the next item, or else takes the rest as broken.
func cut(c *decode.Cursor) (item rlp.Item, ok bool) {
	item, err := rlp.Cut(c.Rest())
	if at := c.At; err != nil {
		c.Remainder("data")
		c.Fail(at, "%s", err)
	}
	return item, err == nil
}

// explainList names a list's header, and calls next while the list has items.
func explainList(c *decode.Cursor, name string, list rlp.Item, next func(index int)) {
	headerSize := len(list.Encoded) - len(list.Content)
	c.Field(name, headerSize, func([]byte) string { return fmt.Sprintf("list of %d bytes", len(list.Content)) })
	c.Within(uint64(len(list.Content)), name, func() {
		for i := 0; c.More(); i++ {
			next(i)
		}
	})
}

// explainItem puts path before the names of the items in a list. An item that does not fit its shape is shown as it is.
func explainItem(c *decode.Cursor, path string, s shape) {
	item, ok := cut(c)
	switch {
	case !ok:
	case path == "record":
		explainRecord(c, path)
	case item.IsList && s.items != nil:
		explainList(c, strings.TrimSpace(path+" list"), item, func(i int) {
			switch {
			case s.repeats:
				explainItem(c, fmt.Sprint(s.items[0].name, " ", i+1), s.items[0])
			case i < len(s.items):
				explainItem(c, strings.TrimSpace(path+" "+s.items[i].name), s.items[i])
			default:
				explainItem(c, strings.TrimSpace(path+" extra item"), shape{})
			}
		})
	case !item.IsList && s.format != nil:
		c.Field(path, len(item.Encoded), func([]byte) string { return s.format(item.Content) })
	default:
		c.Field(path, len(item.Encoded), decode.Opaque)
	}
}

var entryFormats = map[string]func([]byte) string{
	"id": decode.Text, "ip": ipText, "ip6": ipText, "secp256k1": keyText,
	"tcp": numberText, "udp": numberText, "quic": numberText, "tcp6": numberText, "udp6": numberText, "quic6": numberText,
}

func explainRecord(c *decode.Cursor, name string) {
	list, ok := cut(c)
	if !ok {
		return
	}
	start, verdict := c.At, "valid"
	record, err := enr.Parse(list.Encoded)
	if err != nil {
		verdict = "not valid"
	}
	explainList(c, name, list, func(i int) {
		switch i {
		case 0:
			explainItem(c, "record signature", shape{format: func([]byte) string { return verdict }})
		case 1:
			explainItem(c, seqShape.name, seqShape)
		default:
			explainEntry(c, record)
		}
	})
	if err != nil {
		c.Flag(start, "%s", err)
	}
}

// explainEntry shows a key and its value as one field. The record is nil if it is not valid.
func explainEntry(c *decode.Cursor, record *enr.Record) {
	pair := rlp.NewReader(c.Rest())
	key, value := string(pair.Bytes()), pair.Item()
	if pair.Err() != nil {
		c.Remainder("data")
		return
	}
	text := decode.Opaque(value.Content)
	switch format := entryFormats[key]; {
	case format != nil:
		text = format(value.Content)
	case record == nil:
	case key == "client":
		text = decode.Text([]byte(announcedClient(record)))
	case strings.HasPrefix(chainOf(record), key+":"):
		chain := chainOf(record)
		text = strings.TrimSpace(fmt.Sprintf("%s: chain %s %s", text, chain, chainNames[chain]))
	}
	c.Field(strings.Trim(decode.Text([]byte(key)), `"`), len(c.Rest())-len(pair.Rest()), func([]byte) string { return text })
}

func numberText(b []byte) string {
	r := rlp.NewReader(rlp.Bytes(b))
	if n := r.Uint(); r.Err() == nil {
		return fmt.Sprint(n)
	}
	return decode.Opaque(b)
}

func timeText(b []byte) string {
	seconds := rlp.NewReader(rlp.Bytes(b)).Uint()
	return fmt.Sprintf("%s (%s)", numberText(b), time.Unix(int64(seconds), 0).UTC().Format(time.RFC3339))
}

func ipText(b []byte) string {
	if ip, ok := netip.AddrFromSlice(b); ok {
		return ip.String()
	}
	return decode.Opaque(b)
}

// keyText shows the ID that a key stands for. A target need not be a point on the curve.
func keyText(b []byte) string {
	if len(b) == len(keys.Public{}) {
		return "of node " + keys.Public(b).ID().String()
	}
	if key, err := keys.ParsePublic(b); err == nil {
		return "of node " + key.ID().String()
	}
	return decode.Opaque(b)
}
