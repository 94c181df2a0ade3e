package chat

import (
	"bytes"
	"errors"
	"maps"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

const (
	bodyStart = wire.HeaderSize + 8

	noClient = "c3 82 4355 40" // CU
	noServer = "c3 82 5355 40" // SU
)

// examples has every command and every key.
var examples = []struct {
	hex  string
	want Message
}{
	{"0100 00000000 00000000 6a000000 05000000 00000000 c3" +
		"02 434e 43 616461" +
		"03 434941 41 61  03 434959 41 79  03 43494d 41 6d  03 434949 41 37  03 434945 43 614062" +
		"03 434947 50 000102030405060708090a0b0c0d0e0f" +
		"03 434950 44 c0000201  03 43494c 44 000018ca  03 434946 40  03 434953 44 00000102" +
		"83 434944 48 0000000000009040" + noServer,
		Message{Command: CmdConnect, Values: Values{
			"CN": []byte("ada"), "CIA": []byte("a"), "CIY": []byte("y"), "CIM": []byte("m"), "CII": []byte("7"), "CIE": []byte("a@b"),
			"CIG": {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
			"CIP": {192, 0, 2, 1}, "CIL": long(6346), "CIF": nil, "CIS": long(258), "CID": {0, 0, 0, 0, 0, 0, 0x90, 0x40}, "SU": nil,
		}}},
	{"0200 04030201 00000000 05000000 05000000 00000000" + noClient + noServer,
		Message{CmdDisconnect, 0x01020304, 0, Values{"CU": nil, "SU": nil}}},
	{"0300 02000000 00000000 05000000 0b000000 00000000" + noClient + "c3 02 534e 42 626f 82 5349 40",
		Message{CmdInsertUser, 2, 0, Values{"CU": nil, "SN": []byte("bo"), "SI": nil}}},
	{"0400 03000000 00000000 05000000 0e000000 00000000" + noClient + "c3 02 534e 43 626f32 82 5350 42 626f",
		Message{CmdInsertYou, 3, 0, Values{"CU": nil, "SN": []byte("bo2"), "SP": []byte("bo")}}},
	{"0500 01000000 02000000 07000000 07000000 00000000 c3 82 434d 42 6869 c3 82 534d 42 6869",
		Message{CmdMsg, 1, 2, Values{"CM": []byte("hi"), "SM": []byte("hi")}}},
	{"0600 00000000 00000000 05000000 05000000 00000000" + noClient + "c3 82 533f 40",
		Message{CmdNick, 0, 0, Values{"CU": nil, "S?": nil}}},
	{"0700 01000000 00000000 05000000 05000000 00000000 c3 82 4349 40" + noServer,
		Message{CmdIdle, 1, 0, Values{"CI": nil, "SU": nil}}},
	{"0800 00000000 00000000 05000000 25000000 00000000 c3 82 433f 40" +
		"c3 03 534941 44 00000002 03 534949 44 00000001 03 53494d 44 002dc6c0 83 534955 44 00000e10",
		Message{CmdInfo, 0, 0, Values{"C?": nil, "SIA": long(2), "SII": long(1), "SIM": long(3_000_000), "SIU": long(3600)}}},
	{"0900 01000000 02000000 05000000 05000000 00000000" + noClient + noServer,
		Message{CmdKick, 1, 2, Values{"CU": nil, "SU": nil}}},
}

func equal(a, b Message) bool {
	return a.Command == b.Command && a.Src == b.Src && a.Dest == b.Dest && maps.EqualFunc(a.Values, b.Values, bytes.Equal)
}

func TestEveryCommandAndKey(t *testing.T) {
	seen := Values{}
	for _, e := range examples {
		body := testutil.Hex(e.hex)
		if got, err := Parse(body); err != nil || !equal(got, e.want) {
			t.Errorf("Parse(%v) = %v, %v; want %v", e.want.Command, got, err, e.want)
		}
		want := append(le.AppendUint32(testutil.Hex("31 01 00"), uint32(8+len(body))), testutil.Hex("42454152 0a00 0100", e.hex)...)
		if got := e.want.Frame()[16:]; !bytes.Equal(got, want) {
			t.Errorf("%v is written as\n%x, want\n%x", e.want.Command, got, want)
		}
		for n := range body {
			if _, err := Parse(body[:n]); !errors.Is(err, wire.ErrShort) {
				t.Errorf("%v cut to %d bytes: %v", e.want.Command, n, err)
			}
		}
		maps.Copy(seen, e.want.Values)
	}
	if want := len(clientKeys) + len(serverKeys); len(seen) != want || want != 26 {
		t.Errorf("the examples have %d keys, the tables %d, the specification 26", len(seen), want)
	}
}

// withClientBlock returns a Msg that has the given client block.
func withClientBlock(fields ...wire.GGEPField) []byte {
	block := wire.AppendGGEP(nil, fields...)
	body := le.AppendUint32(testutil.Hex("0500 00000000 00000000"), uint32(len(block)))
	return append(append(body, make([]byte, 8)...), block...)
}

func TestParseUnpacksAndSkips(t *testing.T) {
	got, err := Parse(withClientBlock(
		wire.GGEPField{ID: "XX", Data: make([]byte, 1<<20), Deflate: true},
		wire.GGEPField{ID: "SM", Data: []byte("in the wrong block")},
		wire.GGEPField{ID: "CM", Data: []byte("a\x00b"), COBS: true, Deflate: true},
		wire.GGEPField{ID: "CM", Data: []byte("a repeat")},
	))
	if want := (Message{Command: CmdMsg, Values: Values{"CM": []byte("a\x00b")}}); err != nil || !equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestParseRefusesBombs(t *testing.T) {
	half := make([]byte, MaxValues/2+1)
	for name, body := range map[string][]byte{
		"one bomb":       withClientBlock(wire.GGEPField{ID: "CM", Data: make([]byte, 8<<20), Deflate: true}),
		"two small ones": withClientBlock(wire.GGEPField{ID: "CM", Data: half, Deflate: true}, wire.GGEPField{ID: "CN", Data: half, Deflate: true}),
		"a large block":  withClientBlock(wire.GGEPField{ID: "XX", Data: make([]byte, MaxValues)}),
	} {
		if _, err := Parse(body); !errors.Is(err, wire.ErrTooLarge) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := Parse(testutil.Hex("0500 00000000 00000000 ffffffff 01000000 00000000")); !errors.Is(err, wire.ErrShort) {
		t.Errorf("lengths whose sum wraps: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, e := range examples {
		f.Add(testutil.Hex(e.hex))
	}
	f.Add(withClientBlock(wire.GGEPField{ID: "CM", Data: []byte("a\x00b"), COBS: true, Deflate: true}))
	f.Fuzz(func(t *testing.T, body []byte) {
		m, err := Parse(body)
		if err != nil {
			return
		}
		if m.Values.size() > MaxValues {
			t.Fatalf("%d bytes of values", m.Values.size())
		}
		again, err := Parse(m.Frame()[bodyStart:])
		if errors.Is(err, wire.ErrTooLarge) { // it came deflated, and only just fitted
			return
		}
		for _, filler := range []Key{ClientUnused, ServerUnused} {
			delete(m.Values, filler)
			delete(again.Values, filler)
		}
		if err != nil || !equal(again, m) {
			t.Fatalf("%v came back as %v, %v", m, again, err)
		}
	})
}
