package wire_test

import (
	"bytes"
	"testing"

	"github.com/horizond/horizond/wire"
)

func FuzzHandshake(f *testing.F) {
	f.Add([]byte(request))
	f.Add([]byte("GNUTELLA/0.6 503 Full\nX-Try: 192.0.2.1:6346,\n 192.0.2.2:1\n\nrest"))
	f.Fuzz(func(t *testing.T, data []byte) {
		before := bytes.Clone(data)
		h, size, err := wire.ParseHandshake(data)
		if !bytes.Equal(data, before) {
			t.Fatal("parsing changed its input")
		}
		if err != nil {
			return
		}
		built := wire.AppendHandshake(nil, h)
		again, n, err := wire.ParseHandshake(built)
		if size > len(data) || err != nil || n != len(built) || len(again.Fields) != len(h.Fields) {
			t.Fatalf("%+v came back as %+v, %v", h, again, err)
		}
	})
}

// FuzzMessages covers framing, pongs, Bye, HSEP and every vendor body: whatever
// parses must be built again as the bytes it was read from.
func FuzzMessages(f *testing.F) {
	for _, m := range messages {
		f.Add(hex(guidHex, m.bytes))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for frame, err := wire.NextFrame(data); err == nil; frame, err = wire.NextFrame(data) {
			header := wire.Header{GUID: frame.GUID(), Type: frame.Type(), TTL: frame.TTL(), Hops: frame.Hops()}
			if !bytes.HasPrefix(data, wire.AppendFrame(nil, header, frame.Payload())) {
				t.Fatalf("frame %x was not built again", frame)
			}
			checkPayload(t, frame.Payload())
			if _, body, err := wire.ParseVendor(frame); err == nil {
				checkVendorBody(t, body)
			}
			data = data[len(frame):]
		}
	})
}

func checkPayload(t *testing.T, payload []byte) {
	if pong, err := wire.ParsePong(payload); err == nil && !bytes.HasPrefix(payload, wire.AppendPong(nil, guid, 1, 0, pong)[wire.HeaderSize:]) {
		t.Errorf("pong %+v from %x", pong, payload)
	}
	if bye, err := wire.ParseBye(payload); err == nil && (!bytes.HasPrefix(payload[2:], bye.Text) || bytes.IndexByte(bye.Text, 0) >= 0) {
		t.Errorf("bye %+v from %x", bye, payload)
	}
	if table, err := wire.ParseHSEP(payload, false); err == nil && !bytes.HasPrefix(payload, wire.AppendHSEP(nil, guid, table)[wire.HeaderSize:]) {
		t.Errorf("HSEP %v from %x", table, payload)
	}
}

func checkVendorBody(t *testing.T, body []byte) {
	same := func(built []byte, from int) {
		if !bytes.HasPrefix(body[from:], built[wire.HeaderSize+8+from:]) {
			t.Errorf("%x was built again as %x", body, built)
		}
	}
	if ping, err := wire.ParseUltraPing(body); err == nil {
		same(wire.AppendUltraPing(nil, guid, ping), 0)
	}
	if pong, err := wire.ParseUltraPong(body); err == nil {
		var items wire.UltraPong
		for i := range pong.Len() {
			items = wire.AppendUltraItem(items, pong.Item(i))
		}
		same(wire.AppendUltraPong(nil, guid, items), 0)
	}
	if all, err := rowsOf(body); err == nil {
		same(wire.AppendHorizonPong(nil, guid, wire.NewHorizonPong(all.([]wire.HorizonRow)), 255), 1)
	}
	if port, token, err := wire.ParseUDPConnectBack(body); err == nil {
		same(wire.AppendUDPConnectBack(nil, guid, port, token), 0)
	}
	if list, err := wire.ParseSupported(body); err == nil {
		var types []wire.VendorType
		for i := range list.Len() {
			types = append(types, list.At(i))
		}
		same(wire.AppendSupported(nil, guid, types), 0)
	}
}

func FuzzGGEP(f *testing.F) {
	f.Add(hex("c3 02 5550 43 010203 c1 41 46 03 1122 02 33 01"), false)
	f.Add(hex("c3 a1 41 4e 7801 01 0300 fcff 616263 024d0127"), true)
	f.Fuzz(func(t *testing.T, data []byte, deflate bool) {
		const limit = 4096
		block, _ := wire.ParseGGEP(data)
		for ext := range block.All() {
			if decoded, _ := ext.Data(limit); len(decoded) > limit {
				t.Fatalf("%d bytes came of %+v", len(decoded), ext)
			}
		}
		data = data[:min(len(data), limit)]
		ext, _ := wire.AppendGGEP(nil, wire.GGEPField{ID: "A", Data: data, COBS: true, Deflate: deflate}).Find("A")
		if got, err := ext.Data(limit); err != nil || !bytes.Equal(got, data) || bytes.IndexByte(ext.Raw, 0) >= 0 {
			t.Fatalf("%x came back as %x, %v", data, got, err)
		}
	})
}
