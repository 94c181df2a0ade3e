package wire_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

const guidHex = "000102030405060708090a0b0c0d0e0f"

var (
	hex  = testutil.Hex
	guid = wire.GUID(hex(guidHex))
	addr = netip.MustParseAddrPort("192.0.2.1:6346")
	rows = []wire.HorizonRow{{Sharing: 1, Authenticated: 2}, {Sharing: 0x01020304, BearShare: 256}}
	item = wire.UltraItem{Addr: addr, Hops: 3, Flags: wire.FlagUltrapeer | wire.FlagFreePeerSlot}
	ping = wire.UltraPing{Max: 20, MinHops: 2, Any: 3, All: 0x0108}
	pong = wire.Pong{Addr: addr, Files: 7, KiB: 1024, GGEP: hex("c3 82 5643 45 47544b4711")}
	ten  = wire.Triple{Nodes: 10, Files: 900, KiB: 81000}
	hsep = wire.HSEP{{Nodes: 1, Files: 2, KiB: 3}, ten, ten, ten, ten, ten, ten}
)

func rowsOf(body []byte) (any, error) {
	pong, err := wire.ParseHorizonPong(body)
	var all []wire.HorizonRow
	for i := range pong.Len() {
		all = append(all, pong.Row(i))
	}
	return all, err
}

func parser[T any](parse func([]byte) (T, error)) func([]byte) (any, error) {
	return func(b []byte) (any, error) { return parse(b) }
}

// messages holds each message as the specifications lay it out: type, TTL, hops
// and length, then the payload. least is the shortest body that has all its fields.
var messages = []struct {
	name  string
	bytes string
	build func(dst []byte) []byte
	parse func(body []byte) (any, error)
	want  any
	least int
}{
	{
		"ping", "00 07 00 06000000 c3 83 534350 40",
		func(b []byte) []byte {
			return wire.AppendPing(b, guid, 7, wire.AppendGGEP(nil, wire.GGEPField{ID: "SCP"}))
		},
		parser(wire.ParseGGEP), wire.GGEP(hex("c3 83 534350 40")), 6,
	},
	{
		"pong", "01 05 02 18000000 ca18 c0000201 07000000 00040000 c3 82 5643 45 47544b4711",
		func(b []byte) []byte { return wire.AppendPong(b, guid, 5, 2, pong) },
		parser(wire.ParsePong), pong, 14,
	},
	{
		"bye", "02 01 00 05000000 c800 6f6b00",
		func(b []byte) []byte { return wire.AppendBye(b, guid, 200, "ok") },
		parser(wire.ParseBye), wire.Bye{Code: 200, Text: []byte("ok")}, 2,
	},
	{
		"HSEP", `cd 01 00 30000000 0100000000000000 0200000000000000 0300000000000000
		                           0a00000000000000 8403000000000000 683c010000000000`,
		func(b []byte) []byte { return wire.AppendHSEP(b, guid, hsep) },
		func(b []byte) (any, error) { return wire.ParseHSEP(b, false) }, hsep, 24,
	},
	{
		"null/0v0", "31 01 00 1a000000 00000000 0000 0000 0200 42454152 0400 0100 47544b47 0700 0100",
		func(b []byte) []byte {
			return wire.AppendSupported(b, guid, []wire.VendorType{wire.VendorHopsFlow, wire.VendorUDPConnectBack})
		},
		func(b []byte) (any, error) {
			list, err := wire.ParseSupported(b)
			return []bool{list.Len() == 2, list.Has(wire.VendorUDPConnectBack), list.Has(wire.VendorTCPConnectBack)}, err
		}, []bool{true, true, false}, 18,
	},
	{
		"BEAR/4v1", "31 01 00 09000000 42454152 0400 0100 05",
		func(b []byte) []byte { return wire.AppendHopsFlow(b, guid, 5) },
		parser(wire.ParseHopsFlow), uint8(5), 1,
	},
	{
		"BEAR/5v1", "31 01 00 09000000 42454152 0500 0100 07",
		func(b []byte) []byte { return wire.AppendHorizonPing(b, guid, 7) },
		parser(wire.ParseHorizonPing), uint8(7), 1,
	},
	{
		"BEAR/6v1", "31 01 00 21000000 42454152 0600 0100 02 01000000 00000000 02000000 04030201 00010000 00000000",
		func(b []byte) []byte { return wire.AppendHorizonPong(b, guid, wire.NewHorizonPong(rows), 9) },
		rowsOf, rows, 25,
	},
	{
		"BEAR/7v1", "31 01 00 0a000000 42454152 0700 0100 ca18",
		func(b []byte) []byte { return wire.AppendTCPConnectBack(b, guid, 6346) },
		parser(wire.ParseTCPConnectBack), uint16(6346), 2,
	},
	{
		"GTKG/7v1", "31 01 00 1a000000 47544b47 0700 0100 ca18" + guidHex,
		func(b []byte) []byte { return wire.AppendUDPConnectBack(b, guid, 6346, guid) },
		func(b []byte) (any, error) {
			port, token, err := wire.ParseUDPConnectBack(b)
			return []any{port, token}, err
		}, []any{uint16(6346), guid}, 18,
	},
	{
		"BEAR/8v1", "31 01 00 14000000 42454152 0800 0100 01 c0000201 ca18 03 09000000",
		func(b []byte) []byte { return wire.AppendUltraPong(b, guid, wire.AppendUltraItem(nil, item)) },
		func(b []byte) (any, error) {
			pong, err := wire.ParseUltraPong(b)
			if pong.Len() != 1 {
				return nil, err
			}
			return pong.Item(0), err
		}, item, 12,
	},
	{
		"BEAR/9v1", "31 01 00 12000000 42454152 0900 0100 14 02 03000000 08010000",
		func(b []byte) []byte { return wire.AppendUltraPing(b, guid, ping) },
		parser(wire.ParseUltraPing), ping, 10,
	},
}

func TestMessagesBothWays(t *testing.T) {
	for _, m := range messages {
		t.Run(m.name, func(t *testing.T) {
			raw := hex(guidHex, m.bytes)
			if got := m.build([]byte("before")); !bytes.Equal(got, append([]byte("before"), raw...)) {
				t.Errorf("built %x\n want %x", got[6:], raw)
			}
			f, err := wire.NextFrame(append(raw, "after"...))
			if err != nil || len(f) != len(raw) || f.GUID() != guid {
				t.Fatalf("framed %x: %v", f, err)
			}
			body := f.Payload()
			if f.Type().IsVendor() {
				var vendor wire.VendorType
				vendor, body, err = wire.ParseVendor(f)
				if err != nil || vendor.String() != m.name {
					t.Fatalf("vendor type %v: %v", vendor, err)
				}
			}
			if got, err := m.parse(body); err != nil || !reflect.DeepEqual(got, m.want) {
				t.Errorf("parsed %+v, %v; want %+v", got, err, m.want)
			}
			for n := range m.least {
				if _, err := m.parse(body[:n]); !errors.Is(err, wire.ErrShort) {
					t.Errorf("a body of %d bytes: %v", n, err)
				}
			}
			for n := range raw {
				if _, err := wire.NextFrame(raw[:n]); !errors.Is(err, wire.ErrShort) {
					t.Errorf("a frame of %d bytes: %v", n, err)
				}
			}
		})
	}
}

func TestFrameLimit(t *testing.T) {
	for length, want := range map[string]error{"00000100": nil, "01000100": wire.ErrTooLarge, "ffffffff": wire.ErrTooLarge} {
		if _, err := wire.NextFrame(append(hex(guidHex, "80 01 00", length), make([]byte, 1<<17)...)); !errors.Is(err, want) {
			t.Errorf("length %s: %v, want %v", length, err, want)
		}
	}
}

func TestVendorRules(t *testing.T) {
	for frame, want := range map[string]error{
		"32 01 00 08000000 42454152 0500 0100": nil,
		"31 02 00 08000000 42454152 0500 0100": wire.ErrMalformed,
		"31 01 01 08000000 42454152 0500 0100": wire.ErrMalformed,
		"31 01 00 07000000 42454152 0500 01":   wire.ErrShort,
	} {
		if _, _, err := wire.ParseVendor(hex(guidHex, frame)); !errors.Is(err, want) {
			t.Errorf("%s: %v, want %v", frame, err, want)
		}
	}
	if got := wire.VendorType(0x0002_0001_41_0a_1b_42).String(); got != `B\x1b\nA/1v2` {
		t.Errorf("an unprintable vendor reads %q", got)
	}
	list, _ := wire.ParseSupported(hex("0200 42454152 0500 0200 42454152 0900 0000"))
	if !list.Has(wire.VendorHorizonPing) || list.Has(wire.VendorUltraPing) {
		t.Error("a later version must count as support, and an earlier one must not")
	}
}

func TestHorizonPongMayHaveOneRowMore(t *testing.T) {
	got, err := rowsOf(hex("01 01000000 00000000 02000000 04030201 00010000 00000000 090000000900000009000000"))
	if err != nil || !reflect.DeepEqual(got, rows) {
		t.Errorf("rows %v, %v", got, err)
	}
}

func TestInvalidHSEP(t *testing.T) {
	const one, two, zero = "0100000000000000", "0200000000000000", "0000000000000000"
	for name, c := range map[string]struct {
		payload string
		leaf    bool
	}{
		"no multiple of 24":  {one + zero + zero + "00", false},
		"two nodes at hop 0": {two + zero + zero, false},
		"files fall":         {one + two + zero + two + one + zero, false},
		"two from a leaf":    {one + zero + zero + two + zero + zero, true},
	} {
		if _, err := wire.ParseHSEP(hex(c.payload), c.leaf); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestHotMessagesAllocateNothing(t *testing.T) {
	encoded, buf := wire.NewHorizonPong(rows), make([]byte, 0, 1024)
	allocs := testing.AllocsPerRun(10, func() {
		b := wire.AppendHorizonPong(wire.AppendHorizonPing(buf, guid, 2), guid, encoded, 2)
		b = wire.AppendPong(wire.AppendUltraPing(b, guid, ping), guid, 1, 0, pong)
		b = wire.AppendUltraPong(b, guid, wire.AppendUltraItem(make([]byte, 0, wire.UltraItemSize), item))
		for f, err := wire.NextFrame(b); err == nil; f, err = wire.NextFrame(b) {
			_, body, _ := wire.ParseVendor(f)
			_, _ = wire.ParseHorizonPing(body)
			_, _ = wire.ParseHorizonPong(body)
			_, _ = wire.ParseUltraPing(body)
			_, _ = wire.ParseUltraPong(body)
			p, _ := wire.ParsePong(f.Payload())
			p.GGEP.Find("VC")
			b = b[len(f):]
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

func Example() {
	request := wire.AppendUltraPing(nil, wire.NewGUID(), wire.UltraPing{Max: 20, All: wire.FlagUltrapeer})

	frame, _ := wire.NextFrame(request)
	vendorType, body, _ := wire.ParseVendor(frame)
	ping, _ := wire.ParseUltraPing(body)
	fmt.Printf("%v %+v\n", vendorType, ping)
	// Output: BEAR/9v1 {Max:20 MinHops:0 Any:0 All:8}
}
