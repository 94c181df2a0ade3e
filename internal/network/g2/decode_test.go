package g2

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/testutil"
)

func explain(stream []byte) string {
	var text strings.Builder
	for m := range decodeMessages(decode.Part{stream}, stream) {
		fmt.Fprintf(&text, "<%s>", m.Name)
		for _, f := range m.Fields {
			fmt.Fprintf(&text, " %s=%s", f.Name, f.Value)
		}
		if m.Error != nil {
			fmt.Fprintf(&text, " fault at %d: %s", m.Error.Offset, m.Error.Reason)
		}
	}
	return text.String()
}

func TestDecode(t *testing.T) {
	answer, nested := testutil.Hex(envyCrawlAnswer), empty("A")
	packed := zipped(answer)
	for range 40 {
		nested = appendPacket(nil, "A", nested, nil)
	}
	for name, c := range map[string]struct {
		stream []byte
		parts  []string // in order
	}{
		"datagrams in a row": {
			slices.Concat(datagram("02 0700 01 01", answer), datagram("00 0700 01 00", nil)),
			[]string{"<CRAWLA>", "flags=2 (to be acknowledged)", `SELF/CV text="E4"`, "NH/HS leaves=300", "NL/NA address=192.0.2.3:6346<Acknowledgement>"},
		},
		"deflated parts": {
			slices.Concat(datagram("03 0700 02 02", packed[20:]), datagram("03 0700 01 02", packed[:20])),
			[]string{"<Datagram 2 of 2>", "<Datagram 1 of 2>", "<CRAWLA>", "NH/NA address=192.0.2.2:6346"},
		},
		"bare packets": {
			slices.Concat(envyHubs(), testutil.Hex("08 5049  52 04 475053 ffff0000")),
			[]string{
				"<KHLA>", "NH/HS most leaves=400", "NH address=127.9.0.1:6346", "CH last seen=2020-09-13T12:26:40Z",
				"YOURIP address=127.0.0.1<PI>", "<GPS>", "latitude 90.00, longitude -180.00",
			},
		},
		"cut short":    {datagram("00 0700 01 01", answer[:20]), []string{"fault at 28: CRAWLA has only 12 of its 74 bytes"}},
		"unknown flag": {datagram("04 0700 01 01", answer), []string{"fault at 3: flags 4 and 8"}},
		"no such part": {datagram("00 0700 03 02", nil), []string{"fault at 6: there is no part 3 of 2"}},
		"bad deflate":  {datagram("01 0700 01 01", answer), []string{"fault at 8: the message does not inflate"}},
		"too deep":     {nested, []string{"over the limit of 16 deep"}},
	} {
		text := explain(c.stream)
		rest, found := text, true
		for i := 0; i < len(c.parts) && found; i++ {
			_, rest, found = strings.Cut(rest, c.parts[i])
		}
		if !found || strings.Contains(rest, "fault") || recognise(c.stream) == decode.NoMatch && name != "too deep" {
			t.Errorf("%s: %s", name, text)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(envyHubs())
	f.Add(slices.Concat(datagram("02 0700 01 01", testutil.Hex(envyCrawlAnswer)), datagram("01 0800 01 01", zipped(envyHubs()))))
	f.Fuzz(func(t *testing.T, stream []byte) {
		recognise(stream)
		explained := 0
		for m := range decodeMessages(decode.Part{stream}, stream) {
			if !m.Inflated {
				explained += m.Size
			}
		}
		if explained != len(stream) || strings.ContainsAny(explain(stream), "\x00\x1b\n") {
			t.Fatalf("%d of %d bytes: %q", explained, len(stream), explain(stream))
		}
	})
}
