package wire

import "net/netip"

const pongSize = 14

// Pong describes one node.
type Pong struct {
	// Addr is IPv4. A node on IPv6 gives its address in the extension "6".
	Addr       netip.AddrPort
	Files, KiB uint32
	GGEP       GGEP
}

// ParsePong reads the payload of a pong. Trailing bytes that are not a valid
// GGEP block are ignored, since vendors have put other things there.
func ParsePong(payload []byte) (Pong, error) {
	v, err := ViewPong(payload)
	if err != nil {
		return Pong{}, err
	}
	return Pong{Addr: v.Addr().AddrPort(), Files: v.Files(), KiB: v.KiB(), GGEP: v.GGEP()}, nil
}

// AppendPong appends a pong about a node that lies hops away from the sender.
// An address that is not IPv4 is written as 0.0.0.0.
func AppendPong(dst []byte, guid GUID, ttl, hops uint8, p Pong) []byte {
	dst = appendHeader(dst, Header{guid, TypePong, ttl, hops}, pongSize+len(p.GGEP))
	dst = le.AppendUint16(dst, p.Addr.Port())
	dst = appendIPv4(dst, p.Addr.Addr())
	dst = le.AppendUint32(dst, p.Files)
	dst = le.AppendUint32(dst, p.KiB)
	return append(dst, p.GGEP...)
}

// PongView is a view of a pong's payload, for a reader of millions a second:
// it builds no [Pong], and reads only the fields that are asked for.
type PongView []byte

// ViewPong checks that payload holds the fixed fields of a pong.
func ViewPong(payload []byte) (PongView, error) {
	if len(payload) < pongSize {
		return nil, ErrShort
	}
	return payload, nil
}

// Addr returns where the node listens.
func (v PongView) Addr() PackedAddr {
	return PackedAddr(le.Uint32(v[2:])) | PackedAddr(le.Uint16(v))<<32
}

// Files returns how many files the node shares.
func (v PongView) Files() uint32 { return le.Uint32(v[6:]) }

// KiB returns the size of those files.
func (v PongView) KiB() uint32 { return le.Uint32(v[10:]) }

// GGEP returns the extensions, or nil if what follows the fixed fields is no valid block.
func (v PongView) GGEP() GGEP {
	block, _ := ParseGGEP(v[pongSize:])
	return block
}

// Claims returns what the extensions of [PongView.GGEP] say of the node, and checks them in
// the same pass. complete is false if it met one that is encoded, or that may hold
// addresses ("6", "IPP"). The caller must then go through them itself, with [Claims.With].
func (v PongView) Claims() (c Claims, complete bool) {
	b := v[pongSize:]
	if len(b) == 0 || b[0] != ggepMagic {
		return Claims{}, true
	}
	for at := 1; ; {
		idEnd, data, end, err := scanExtension(b, at)
		switch {
		case err != nil:
			return Claims{}, true
		case b[at]&(extCOBS|extDeflated) != 0, b[at+1] == '6', b[at+1] == 'I':
			return Claims{}, false
		}
		c = c.With(b[at+1:idEnd], b[data:end])
		if b[at]&extLast != 0 {
			return c, true
		}
		at = end
	}
}

// Claims are the flags that a pong gives its node. Known holds those of which it speaks.
type Claims struct{ Flags, Known Flags }

// With adds what one extension says, given its decoded data. "VC" has a vendor's code.
// "UP" marks an ultrapeer, and has a version, its free leaf slots and its free peer slots.
func (c Claims) With(id, data []byte) Claims {
	switch {
	case string(id) == "VC" && len(data) >= 4:
		c.Known |= FlagBearShare
		if le.Uint32(data) == bear {
			c.Flags |= FlagBearShare
		}
	case string(id) == "UP" && len(data) >= 3:
		c.Known |= FlagUltrapeer | FlagFreeLeafSlot | FlagFreePeerSlot
		c.Flags |= FlagUltrapeer | FlagFreeLeafSlot*nonZero(data[1]) | FlagFreePeerSlot*nonZero(data[2])
	case string(id) == "UP":
		c.Known |= FlagUltrapeer
		c.Flags |= FlagUltrapeer
	}
	return c
}

// nonZero is 1 or 0, without a branch that random pongs would mispredict.
func nonZero(b byte) Flags { return (Flags(b) + 255) >> 8 }
