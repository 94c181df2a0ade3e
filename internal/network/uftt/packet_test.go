package uftt

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

const (
	modernQuery = "01000000 01 0100 04 0100000001000000 0200000002000000 0400000004000000 0500000005000000"
	oldQuery    = "01000000 01"
	shareV1     = "01000000 02 03616263 02626f"
	shareV2     = "02000000 02 03616263"
	shareV3     = "03000000 02 03616263 02626f"
	update      = "01000000 03 026231 02626f"
	hello       = "01000000 04"
	helloBack   = "01000000 05"
	stun        = "0001 0000 2112a442 000102030405060708090a0b"
)

var abc, b1, bo = []byte("abc"), []byte("b1"), []byte("bo")

var examples = map[string]Packet{
	modernQuery:            {1, typeQuery, []byte{0}, []versionRange{{1, 1}, {2, 2}, {4, 4}, {5, 5}}, nil},
	oldQuery:               {1, typeQuery, nil, nil, nil},
	"01000000 01 026231":   {1, typeQuery, b1, nil, nil},
	"01000000 01 00 00":    {1, typeQuery, []byte{}, []versionRange{}, nil},
	"01000000 02 03616263": {1, typeShare, abc, nil, nil},
	shareV1:                {1, typeShare, abc, nil, bo},
	"01000000 02 03616263 03 0100000001000000 0200000002000000 0300000003000000 02626f": {1, typeShare, abc, []versionRange{{1, 1}, {2, 2}, {3, 3}}, bo},
	"01000000 02 03616263 01 0100000002000000":                                          {1, typeShare, abc, []versionRange{{1, 2}}, nil},
	shareV2:                       {2, typeShare, abc, nil, nil},
	shareV3:                       {3, typeShare, abc, nil, bo},
	"abcd0001 02 03616263 02626f": {0xcdab, typeShare, abc, nil, bo},
	update:                        {1, typeUpdate, b1, nil, bo},
	"01000000 03 026231":          {1, typeUpdate, b1, nil, nil},
	"01000000 06 026231 02626f":   {1, typeOtherUpdate, b1, nil, bo},
	hello:                         {1, typePeerQuery, nil, nil, nil},
	helloBack:                     {1, typePeerResponse, nil, nil, nil},
}

func TestEveryPacket(t *testing.T) {
	for hex, want := range examples {
		if got, err := parse(testutil.Hex(hex)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: parsed %+v, %v", hex, got, err)
		}
		if got := want.Bytes(); !bytes.Equal(got, testutil.Hex(hex)) {
			t.Errorf("%s: wrote %x", hex, got)
		}
	}
	if got, err := parse(testutil.Hex("02000001 02 03616263")); err != nil || !reflect.DeepEqual(got, examples[shareV2]) {
		t.Errorf("a low version in the long form: %+v, %v", got, err)
	}
}

func TestWhatIsNoPacket(t *testing.T) {
	for hex, want := range map[string]error{
		stun:                               errSTUN,
		"0001 0000 2112a442":               wire.ErrMalformed, // too short for STUN
		"0a0b0c02 00":                      errReliableUDP,
		"04000000 04":                      wire.ErrMalformed,
		"01000003 04":                      wire.ErrMalformed,
		"01000000 07":                      wire.ErrMalformed,
		"":                                 wire.ErrShort,
		"01000000":                         wire.ErrShort,
		"01000000 02 0561":                 wire.ErrShort,
		"03000000 02 03616263":             wire.ErrShort,
		"01000000 01 0100 02 0100000001":   wire.ErrShort,
		hello + strings.Repeat("00", 2044): wire.ErrTooLarge,
	} {
		if _, err := parse(testutil.Hex(hex)); !errors.Is(err, want) {
			t.Errorf("%.40s: %v, want %v", hex, err, want)
		}
	}
}

var offer = Offer{Nick: "bo", Shares: []string{"abc"}, Builds: []string{"b1"}}

func TestNegotiation(t *testing.T) {
	const asks = "01000000 01 0100"
	for packet, want := range map[string][]string{
		modernQuery:                        {shareV3, update},
		asks + "01 0100000004000000":       {shareV2, update},
		asks + "01 0300000003000000":       {update},
		asks + "01 0200000002000000":       {shareV1, update},
		asks + "01 0100000001000000":       {shareV1, update},
		asks + "01 0100000064000000":       {shareV3, update},
		asks + "01 0100000065000000":       {shareV1, update}, // too wide to count
		asks + "01 0500000004000000":       {shareV1, update}, // backwards
		asks + "01 0600000009000000":       nil,
		asks + "01 f0ffffffffffffff":       nil,
		oldQuery:                           {shareV1},
		oldQuery + "00 010100000001000000": {shareV1},
		oldQuery + "026231":                {shareV1, update},
		hello:                              {helloBack, modernQuery},
		helloBack:                          {modernQuery},
		shareV3:                            nil,
		update:                             nil,
	} {
		p, err := parse(testutil.Hex(packet))
		got := offer.Replies(p)
		if err != nil || len(got) != len(want) || !bytes.Equal(bytes.Join(got, nil), testutil.Hex(want...)) {
			t.Errorf("%s is answered by %x, %v; want %s", packet, got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for hex := range examples {
		f.Add(testutil.Hex(hex))
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		p, err := parse(packet)
		if err != nil {
			return
		}
		if !bytes.HasPrefix(packet[tagSize:], p.Bytes()[tagSize:]) {
			t.Fatalf("%x came back as %x", packet, p.Bytes())
		}
		// Two nodes that answer each other must soon be done.
		inFlight := offer.Replies(p)
		for sent := 0; len(inFlight) > 0; sent++ {
			next, err := parse(inFlight[0])
			if err != nil || sent > 10 {
				t.Fatalf("packet %d of the exchange: %x, %v", sent, inFlight[0], err)
			}
			inFlight = append(inFlight[1:], offer.Replies(next)...)
		}
	})
}
