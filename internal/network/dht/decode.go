package dht

import (
	"encoding/hex"
	"fmt"
	"iter"
	"slices"

	"github.com/horizond/horizond/internal/decode"
)

func recognise(stream []byte) decode.Match {
	if _, err := parseMessage(stream); err == nil {
		return decode.CertainMatch
	}
	if startsDictionary.Match(stream[:min(len(stream), 8)]) {
		return decode.WeakMatch
	}
	return decode.NoMatch
}

func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	return decode.Split(stream, 0, explainMessage)
}

func explainMessage(c *decode.Cursor) {
	c.Name = "Datagram"
	top, _, fault := cut(c.Rest())
	if fault != nil {
		c.Remainder("data")
		c.Fail(len(c.Stream)-fault.left, "%s", fault)
		return
	}
	c.EndAfter(uint64(len(top)), "the message")
	m, err := parseMessage(top)
	switch kind := string(m.kind); {
	case err != nil:
		c.Flag(c.At, "a message is a dictionary with the strings t and y")
	case kind == "q":
		c.Name = "Query " + decode.Text(m.method)
	case kind == "r":
		c.Name = "Reply"
	case kind == "e":
		c.Name = "Error"
	default:
		c.Flag(c.At, "y is none of q, r and e")
	}
	explainValue(c, "", "", top)
	if c.Name != "Error" && m.id == nil {
		c.Flag(c.Offset, "the sender's id is missing")
	}
}

// explainValue names the strings and integers in v by their path, and steps over the rest.
func explainValue(c *decode.Cursor, path, key string, v value) {
	const longestPath = 80
	end := c.At + len(v)
	path = path[:min(len(path), longestPath)]
	switch {
	case v.is('i'):
		c.Field(path, len(v), func(b []byte) string { return string(b[1 : len(b)-1]) })
	case v.is('l'):
		c.At++
		count := 0
		for item := range v.items() {
			count++
			explainValue(c, fmt.Sprintf("%s %d", path, count), key, item)
		}
	case v.is('d'):
		c.At++
		for name, field := range v.fields() {
			_, rest, _ := cutString(c.Rest())
			c.At = len(c.Stream) - len(rest)
			explainValue(c, childPath(path, name), string(name), field)
		}
	default:
		c.At = end - len(v.text())
		explainString(c, path, key, len(v.text()))
	}
	c.At = end
}

func childPath(path string, key []byte) string {
	name := string(key)
	if !isPrintable(key) {
		name = decode.Opaque(key)
	}
	if path == "" {
		return name
	}
	return path + "." + name
}

func explainString(c *decode.Cursor, path, key string, size int) {
	switch key {
	case "nodes":
		explainContacts(c, path, size, addrSize4)
	case "nodes6":
		explainContacts(c, path, size, addrSize6)
	case "id", "target", "info_hash":
		if size != idSize {
			c.Flag(c.At, "%s has %d bytes, not %d", path, size, idSize)
		}
		c.Field(path, size, decode.Opaque)
	case "ip", "values":
		c.Field(path, size, addrText)
	case "v":
		c.Field(path, size, func(v []byte) string { return fmt.Sprintf("%s (%s)", decode.Opaque(v), agentName(v)) })
	default:
		c.Field(path, size, plainText)
	}
}

func explainContacts(c *decode.Cursor, path string, size, addrSize int) {
	c.Repeat(uint64(size/(idSize+addrSize)), path, 1, func(item string) {
		c.Field(item+" ID", idSize, hex.EncodeToString)
		c.Field(item+" address", addrSize, addrText)
	})
	if left := size % (idSize + addrSize); left > 0 {
		c.Flag(c.At, "%s ends with %d bytes that are no whole node", path, left)
	}
}

func addrText(b []byte) string {
	if addr := parseAddr(b); addr.IsValid() {
		return addr.String()
	}
	return decode.Opaque(b)
}

func plainText(b []byte) string {
	if isPrintable(b) {
		return decode.Text(b)
	}
	return decode.Opaque(b)
}

func isPrintable(b []byte) bool {
	return !slices.ContainsFunc(b, func(c byte) bool { return c < ' ' || c > '~' })
}
