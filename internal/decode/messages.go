package decode

import (
	"bytes"
	"iter"
	"slices"
)

// Messages yields the messages of all parts, each read as the protocol that
// matches it best, or else as the first. A part ends early at a fault that
// leaves the start of the next message unknown.
func Messages(parts []Part, protocols []Protocol) iter.Seq[Message] {
	return Capture{Parts: parts}.Messages(protocols, "")
}

// Messages is [Messages] for a capture. If network is one of the protocols, every part is
// read as that. Otherwise a part of a packet capture that no protocol
// matches is only named, since such a capture holds other traffic too.
func (c Capture) Messages(protocols []Protocol, network string) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		parts := c.joinDatagrams(protocols, network)
		for i, part := range parts {
			if part == nil && c.Origins != nil {
				continue
			}
			stream := bytes.Join(part, nil)
			for m := range messagesOf(c.protocolOf(stream, protocols, network), part, stream, protocols) {
				m.Part = i + 1
				if c.Origins != nil {
					m.Origin = &c.Origins[i]
				}
				if !yield(m) {
					return
				}
			}
		}
	}
}

func (c Capture) protocolOf(stream []byte, protocols []Protocol, network string) Protocol {
	best, match := protocols[0], NoMatch
	for _, p := range protocols {
		if m := p.Recognise(stream); m > match {
			best, match = p, m
		}
	}
	named := slices.IndexFunc(protocols, func(p Protocol) bool { return p.Network == network })
	switch {
	case IsTLS(stream) && match < StrongMatch:
		return opaque("TLS stream", ExplainTLS)
	case named >= 0 && protocols[named].ContentType != "" && match == CertainMatch: // the handshake that leads to it
		return best
	case named >= 0:
		return protocols[named]
	case match == NoMatch && c.Origins != nil:
		return opaque("Unknown protocol", func(c *Cursor) { c.Remainder("data") })
	}
	return best
}

// opaque is a protocol of no network, whose whole stream is one message.
func opaque(name string, explain func(*Cursor)) Protocol {
	return Protocol{Messages: func(_ Part, stream []byte) iter.Seq[Message] {
		return Split(stream, 0, func(c *Cursor) {
			c.Name = name
			explain(c)
		})
	}}
}

// messagesOf follows a stream into the protocol that its handshake names, if that is among carried.
func messagesOf(protocol Protocol, part Part, stream []byte, carried []Protocol) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for m := range protocol.Messages(part, stream) {
			m.Network = protocol.Network
			if !yield(m) {
				return
			}
			i := slices.IndexFunc(carried, func(p Protocol) bool { return m.Carries != nil && p.ContentType == m.Carries.ContentType })
			if i < 0 {
				continue
			}
			for inner := range messagesOf(carried[i], Part{m.Carries.Stream}, m.Carries.Stream, nil) {
				inner.move(m.Offset)
				inner.Inflated = inner.Inflated || m.Inflated
				if !yield(inner) {
					return
				}
			}
		}
	}
}

// move adds to all offsets of the message.
func (m *Message) move(by int) {
	m.Offset += by
	for i := range m.Fields {
		m.Fields[i].Offset += by
	}
	if m.Error != nil {
		m.Error.Offset += by
	}
}

// joinDatagrams moves the datagrams between two addresses into the first of them,
// for protocols whose messages span datagrams. The others become nil.
func (c Capture) joinDatagrams(protocols []Protocol, network string) []Part {
	parts := slices.Clone(c.Parts)
	first := map[direction]int{}
	for i, origin := range c.Origins {
		if origin.Transport != "udp" || !c.protocolOf(parts[i][0], protocols, network).SpansDatagrams {
			continue
		}
		if j, ok := first[origin.direction()]; ok {
			parts[j], parts[i] = append(parts[j], parts[i]...), nil
		} else {
			first[origin.direction()] = i
		}
	}
	return parts
}
