package wire_test

import (
	"net/netip"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

const pongFields = "ca18 c6336407 03000000 00100000"

var pongClaims = map[string]struct {
	want     wire.Claims
	complete bool
}{
	"":                                             {wire.Claims{}, true},
	"4e6f2047474550":                               {wire.Claims{}, true},
	"c3 82 5643 45 4245415252":                     {wire.Claims{Flags: 4, Known: 4}, true},
	"c3 82 5643 45 4c494d4555":                     {wire.Claims{Flags: 0, Known: 4}, true},
	"c3 82 5643 43 424541":                         {wire.Claims{}, true},
	"c3 82 5550 40":                                {wire.Claims{Flags: 8, Known: 8}, true},
	"c3 02 4455 41 80  82 5550 43 010900":          {wire.Claims{Flags: 8 | 2, Known: 8 | 2 | 1}, true},
	"c3 82 5550 80 80 43 0100ff":                   {wire.Claims{Flags: 8 | 1, Known: 8 | 2 | 1}, true},
	"c3 02 5550 43 010101":                         {wire.Claims{}, true}, // no last extension, so no block
	"c3 82 5550 44 010101":                         {wire.Claims{}, true},
	"c3 c2 5550 44 04010101":                       {wire.Claims{}, false},
	"c3 83 495050 46 c6336407 ca18":                {wire.Claims{}, false},
	"c3 81 36 50 20010db8000000000000000000000001": {wire.Claims{}, false},
}

func TestAViewOfAPong(t *testing.T) {
	for block, c := range pongClaims {
		v, err := wire.ViewPong(testutil.Hex(pongFields, block))
		if err != nil || v.Addr().AddrPort() != netip.MustParseAddrPort("198.51.100.7:6346") || v.Files() != 3 || v.KiB() != 4096 {
			t.Fatalf("%s: the fixed fields are misread, or %v", block, err)
		}
		if got, complete := v.Claims(); got != c.want || complete != c.complete {
			t.Errorf("%s: got %+v and %v, want %+v", block, got, complete, c)
		}
	}
}

// FuzzPongClaims holds the single pass against a walk over the decoded extensions.
func FuzzPongClaims(f *testing.F) {
	for block := range pongClaims {
		f.Add(testutil.Hex(pongFields, block))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		v, err := wire.ViewPong(payload)
		if err != nil {
			return
		}
		got, complete := v.Claims()
		var want wire.Claims
		for ext := range v.GGEP().All() {
			data, _ := ext.Data(wire.MaxPayload)
			want = want.With(ext.ID, data)
			if id := string(ext.ID); complete && (id == "6" || id == "IPP" || id == "IPP6") {
				t.Errorf("the addresses in %q would be missed", id)
			}
		}
		if complete && got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}
