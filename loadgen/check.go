package loadgen

import (
	"cmp"
	"errors"

	"github.com/horizond/horizond/wire"
)

// auditEvery is how often an Ultra Pong's items are held against its ping.
// Doing it for each would cost more than the server spends on making them.
const auditEvery = 16

var (
	errOrder = errors.New("the server dropped, repeated or reordered a reply (is this address in its --trust?)")
	errType  = errors.New("a reply is of the wrong type")
	errSize  = errors.New("a reply is truncated, or has the wrong number of entries")
	errItem  = errors.New("an Ultra Pong holds a peer that was not asked for")
)

// isExtraPong reports whether f is a further answer to a ping that has had one.
func (l *link) isExtraPong(f wire.Frame) bool {
	return f.Type() == wire.TypePong && le.Uint64(f[8:]) == l.lastPong
}

func (l *link) checkPong(f wire.Frame, want *reply) error {
	l.lastPong = cmp.Or(want.id, l.lastPong+1)
	switch {
	case le.Uint64(f[8:]) != l.lastPong:
		return errOrder
	case f.Type() != wire.TypePong:
		return errType
	}
	if _, err := wire.ParsePong(f.Payload()); err != nil {
		return errSize
	}
	return nil
}

func (l *link) check(f wire.Frame, want *reply) error {
	if want.isPong {
		return l.checkPong(f, want)
	}
	t, body, err := wire.ParseVendor(f)
	switch {
	case le.Uint64(f[8:]) != want.id:
		return errOrder
	case err != nil || !f.Type().IsVendor():
		return errType
	case want.rows > 0 && t == wire.VendorHorizonPong:
		if pong, err := wire.ParseHorizonPong(body); err != nil || body[0] != want.rows || pong.Len() < int(want.rows) {
			return errSize
		}
		return nil
	case want.rows == 0 && t == wire.VendorUltraPong:
		return l.checkUltraPong(body, want.ping)
	}
	return errType
}

func (l *link) checkUltraPong(body []byte, ping wire.UltraPing) error {
	pong, err := wire.ParseUltraPong(body)
	if err != nil || len(pong) > int(ping.Max)*wire.UltraItemSize {
		return errSize
	}
	l.ultraPongs++
	if l.ultraPongs%auditEvery != 1 {
		return nil
	}
	for ; len(pong) > 0; pong = pong[wire.UltraItemSize:] {
		if !ping.Matches(pong[6], wire.Flags(le.Uint32(pong[7:]))) {
			return errItem
		}
	}
	return nil
}
