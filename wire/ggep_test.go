package wire_test

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/wire"
)

func TestGGEPBothWays(t *testing.T) {
	for block, fields := range map[string][]wire.GGEPField{
		"c3 02 5550 43 010203 81 36 40":                {{ID: "UP", Data: []byte{1, 2, 3}}, {ID: "6"}},
		"c3 81 41 81 40" + strings.Repeat("07", 64):    {{ID: "A", Data: bytes.Repeat([]byte{7}, 64)}},
		"c3 81 41 818041" + strings.Repeat("07", 4097): {{ID: "A", Data: bytes.Repeat([]byte{7}, 4097)}},
		"c3 c1 41 46 03 1122 02 33 01":                 {{ID: "A", Data: hex("11 22 00 33 00"), COBS: true}},
		"c3 c1 41 8441 ff" + strings.Repeat("07", 254) + "02 07": {
			{ID: "A", Data: bytes.Repeat([]byte{7}, 255), COBS: true},
		},
	} {
		if got := wire.AppendGGEP(nil, fields...); !bytes.Equal(got, hex(block)) {
			t.Errorf("built %x\n want %s", got, block)
		}
		parsed, err := wire.ParseGGEP(hex(block, "ffff"))
		if err != nil || len(parsed) != len(hex(block)) || len(slices.Collect(parsed.All())) != len(fields) {
			t.Fatalf("parsed %x, %v; want %s", parsed, err, block)
		}
		for _, f := range fields {
			ext, found := parsed.Find(f.ID)
			if data, err := ext.Data(len(f.Data)); !found || err != nil || !bytes.Equal(data, f.Data) {
				t.Errorf("%s of %s is %x, %v", f.ID, block, data, err)
			}
		}
	}
}

func TestDeflatedGGEP(t *testing.T) {
	// "abc" in one stored zlib block, alone and then within COBS.
	for _, block := range []string{"c3 a1 41 4e 7801 01 0300 fcff 616263 024d0127", "c3 e1 41 4f 05 78010103 0a fcff616263024d0127"} {
		parsed, _ := wire.ParseGGEP(hex(block))
		ext, _ := parsed.Find("A")
		if data, err := ext.Data(3); err != nil || string(data) != "abc" {
			t.Errorf("%s holds %q, %v", block, data, err)
		}
	}
	bomb, _ := wire.AppendGGEP(nil, wire.GGEPField{ID: "A", Data: make([]byte, 8<<20), Deflate: true}).Find("A")
	if _, err := bomb.Data(1024); !errors.Is(err, wire.ErrTooLarge) {
		t.Errorf("a bomb: %v", err)
	}
}

func TestBadGGEP(t *testing.T) {
	for block, want := range map[string]error{
		"c4 81 41 40":       wire.ErrMalformed,
		"c3 80 40":          wire.ErrMalformed, // no ID
		"c3 91 41 40":       wire.ErrMalformed, // the reserved bit
		"c3 81 41 00":       wire.ErrMalformed, // neither "more" nor "last"
		"c3 81 41 80808040": wire.ErrMalformed,
		"c3 01 41 40":       wire.ErrShort, // no last extension
		"c3 81 41 42 00":    wire.ErrShort,
	} {
		if _, err := wire.ParseGGEP(hex(block)); !errors.Is(err, want) {
			t.Errorf("%s: %v, want %v", block, err, want)
		}
	}
	for _, ext := range []wire.Extension{{Raw: hex("05 11"), COBS: true}, {Raw: hex("00"), COBS: true}, {Raw: hex("1234"), Deflated: true}} {
		if _, err := ext.Data(9); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%+v: %v", ext, err)
		}
	}
}

func TestPackedAddrs(t *testing.T) {
	got, err := wire.ParsePackedAddrs(hex("c0000201 ca18 7f000001 5000"))
	if want := []netip.AddrPort{addr, netip.MustParseAddrPort("127.0.0.1:80")}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := wire.ParsePackedAddrs(hex("c0000201 ca")); err == nil {
		t.Error("half an address was accepted")
	}
}
