package all

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network/uftt"
	"github.com/horizond/horizond/internal/testutil"
)

const (
	guid        = "000102030405060708090a0b0c0d0e0f"
	horizonPing = guid + "31 01 00 09000000 42454152 0500 0100 07"
	handshake   = "GNUTELLA/0.6 200 OK\r\nContent-Encoding: deflate\r\nX-Try: a,\r\n b\r\n\r\n"
)

// frame returns a Gnutella message with the length that its payload has.
func frame(kind string, payload ...string) string {
	body := testutil.Hex(payload...)
	return fmt.Sprintf("%s %s 01 00 %x %x", guid, kind, binary.LittleEndian.AppendUint32(nil, uint32(len(body))), body)
}

// brief tells all about the messages but the fields of Gnutella's header.
func brief(part decode.Part, protocols []decode.Protocol) string {
	var lines []string
	for m := range decode.Messages([]decode.Part{part}, protocols) {
		line := m.Name
		for i, f := range m.Fields {
			if m.Fields[0].Name != "GUID" || i > 4 && f.Name != "vendor type" {
				line += fmt.Sprintf("; %s=%s", f.Name, f.Value)
			}
		}
		if m.Error != nil {
			line += fmt.Sprintf("; !%d %s", m.Error.Offset, m.Error.Reason)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

var examples = []struct{ hex, want string }{
	{frame("00"), "Ping"},
	{frame("00", "c3 83 534350 41 01"), "Ping; GGEP=start; SCP wants peers=01"},
	{frame("01", "ca18 c0000201 03000000 00040000", "c3 02 5643 45 47544b4701  02 5550 43 020304  03 495050 4c 0a000001ca18 0a000002cb18",
		"01 36 50 20010db8000000000000000000000001  c1 58 44 02 61 02 62", "ff"),
		`Pong; port=6346; IP=192.0.2.1; files=3; KiB=1024; GGEP=start; VC vendor="GTKG" 01; UP ultrapeer=version 0x02, free slots 3 and 4; ` +
			`IPP peers=10.0.0.1:6346 10.0.0.2:6347; 6 IPv6=2001:db8::1; X=610062 (COBS); other data=ff`},
	{frame("01", "ca18 c0000201 00000000 00000000", "c3 04 49505036 52 20010db8000000000000000000000001 ca18  83 504843 4a 613a312678 0a 622e63 0a"),
		`Pong; port=6346; IP=192.0.2.1; files=0; KiB=0; GGEP=start; IPP6 IPv6 peers=[2001:db8::1]:6346; PHC UDP host caches="a:1 b.c"`},
	{frame("31", "4c494d45 0500 0100 ff 0a 09"), "LIME/5v1 UDP Crawler Ping; ultrapeers=255 (all); leaves=10; flags=9 (minutes,agents)"},
	{frame("31", "4c494d45 0600 0100 01 01 09 c0000201 ca18 0500 c0000202 cb18 0000 789c4b8cb14eb24eb64e01000bcf0298"),
		"LIME/6v1 UDP Crawler Pong; ultrapeers=1; leaves=1; flags=9 (minutes,agents); ultrapeer 1 address=192.0.2.1:6346; ultrapeer 1 minutes=5; " +
			`leaf 1 address=192.0.2.2:6347; leaf 1 minutes=0; agents="a;b" "c" "d"`},
	// As gtk-gnutella 1.2.3 sent it.
	{frame("31", "4c494d45 0600 0100 02 00 09 7f010002 581b 0000 7f010001 581b 0000",
		"789c4b2fc9d64dcf2b2d49cdc949d437d433d23356d028cecc2dcd492c494dd1b44e275ddac8c0c844d7c0188862ac1542f20b72528b8b812c9fccbcd20a850a0bb37833134d0004ac2549"),
		"LIME/6v1 UDP Crawler Pong; ultrapeers=2; leaves=0; flags=9 (minutes,agents); ultrapeer 1 address=127.1.0.2:7000; ultrapeer 1 minutes=0; " +
			`ultrapeer 2 address=127.1.0.1:7000; ultrapeer 2 minutes=0; agents="gtk-gnutella/1.2.3 (simulated)" "gtk-gnutella/1.2.3 (simulated)" ` +
			`"gtk-gnutella/1.2.3 (2024-03-03; Topless; Linux x86_64)"`},
	{frame("31", "4c494d45 0600 0100 01 00 72 10000000 01 c0000201 ca18 656e 03000000"),
		"LIME/6v1 UDP Crawler Pong; ultrapeers=1; leaves=0; flags=114 (language,uptime,replies,dht); average uptime=16; DHT state=1; " +
			`ultrapeer 1 address=192.0.2.1:6346; ultrapeer 1 language="en"; ultrapeer 1 query replies=3`},
	{frame("02", "c800 1b6f6b00"), `Bye; code=200; text="�ok"`},
	{frame("80", "0000 6100") + frame("77"), "Query; other data=00006100\nUnknown type 0x77"},
	{frame("cd", "0100000000000000 0200000000000000 0300000000000000"), "HSEP; up to hop 0 nodes=1; up to hop 0 files=2; up to hop 0 KiB=3"},
	{frame("31", "00000000 0000 0000 0200 42454152 0400 0100 4c494d45 0b00 0200"), "null/0v0 Messages Supported; count=2; type 1=BEAR/4v1 Hops Flow; type 2=LIME/11v2"},
	{frame("32", "42454152 0400 0100 03"), "BEAR/4v1 Hops Flow; max hops=3"},
	{horizonPing, "BEAR/5v1 Horizon Ping; ttl=7"},
	{frame("31", "42454152 0600 0100 01 010000000200000003000000 040000000500000006000000"),
		"BEAR/6v1 Horizon Pong; ttl=1; hop 0 sharing=1; hop 0 bearshare=2; hop 0 authenticated=3; hop 1 sharing=4; hop 1 bearshare=5; hop 1 authenticated=6"},
	{frame("31", "42454152 0700 0100 ca18"), "BEAR/7v1 TCP Connect Back; port=6346"},
	{frame("31", "47544b47 0700 0100 ca18", guid), "GTKG/7v1 UDP Connect Back; port=6346; GUID of the ping=" + guid},
	{frame("31", "42454152 0800 0100 01 c0000201 ca18 02 0c000000"), "BEAR/8v1 Ultra Pong; count=1; peer 1 address=192.0.2.1:6346; peer 1 hops=2; peer 1 flags=12 (bearshare,ultra)"},
	{frame("31", "42454152 0900 0100 14 01 03000000 00000000"), "BEAR/9v1 Ultra Ping; max addresses=20; min hops=1; any of flags=3 (free-peer,free-leaf); all of flags=0"},
	{frame("31", "42454152 0a00 0100 0500 01000000 02000000 0a000000 07000000 00000000 c3 83 43494c 44 000018ca c3 82 534d 42 68e9"),
		"BEAR/10v1 Chat: Msg; command=5 (Msg); source user=1; destination user=2; client block length=10; server block length=7; reserved=0; " +
			"client block=start; CIL port=6346; server block=start; SM text=hé"},
	{"0a0a", "Connect-back greeting; line feeds=0a0a"},

	{guid + "00 01", "Header; !18 hops has only 0 of its 1 bytes"},
	{frame("00") + guid + "00 01 00 ffffffff 00", "Ping\nHeader; !42 the payload length is over the limit of 65536; is this the start of a Gnutella message?"},
	{guid + "01 01 00 0e000000 ca18 c0", "Pong; port=6346; !26 the payload has only 3 of its 14 bytes"},
	{frame("31", "42454152 0800 0100 02 c0000201") + frame("00"), "BEAR/8v1 Ultra Pong; count=2; !32 peer 1 address has only 4 of its 6 bytes\nPing"},
	{strings.Replace(horizonPing, "31 01", "31 02", 1), "BEAR/5v1 Horizon Ping; ttl=7; !17 a vendor message must have TTL 1 and hops 0"},
	{frame("00", "c3 01 41 40 81 42 45 00"), "Ping; GGEP=start; A=; !27 a GGEP extension is too short for its fields"},
	{frame("00", "c3 a1 41 41 00"), "Ping; GGEP=start; !24 the data of extension A, once unpacked, is malformed"},
	{frame("cd", "0200000000000000"), "HSEP; up to hop 0 nodes=2; !23 the first triple must have one node, its sender"},

	{"0e000000 494e5452 01000000 a616 01000000 04000000 47455450 04000000 50494e47 04000000 504f4e47 05000000 47455442 00",
		`INTR Introduction; length=14; ID="INTR"; mirror=1; port=5798; version=1` + "\n" + `GETP Get Peers; length=4; ID="GETP"` + "\n" +
			`PING Ping; length=4; ID="PING"` + "\n" + `PONG Pong; length=4; ID="PONG"` + "\n" + `GETB Get Blocks; length=5; ID="GETB"; other data=00`},
	{"67000000 494e5452 01000000 7017 02000000 55000000 03" + guid + guid + "0a000000 00800000 03 07000000 613a312e322e33" + guid + guid,
		`INTR Introduction; length=103; ID="INTR"; mirror=1; port=6000; version=2; extra length=85; public key=03` + guid + guid +
			`; burn factor=10; largest transaction=32768; precision=3; user agent length=7; user agent="a:1.2.3"; genesis hash=` + guid + guid},
	{"0e000000 47495650 01000000 010200c0 7017", `GIVP Give Peers; length=14; ID="GIVP"; count=1; peer 1=192.0.2.1:6000`},
	{"0a000000 44495343 0500 00000000", `DISC Disconnect; length=10; ID="DISC"; code=5 (connected twice); reserved length=0`},
	{"08000000 47495650 ffffffff", `GIVP Give Peers; length=8; ID="GIVP"; count=4294967295; !12 peer 1 has only 0 of its 6 bytes`},
	{"02000000 50494e47", `Header; length=2; ID="PING"; !0 the length must count the 4 bytes of the ID`},

	{"01000000 01", "Query for version 1; version=1; type=1 (Query)"},
	{"01000000 01 0100 02 0100000004000000 0500000001000000",
		"Query for version 4; version=1; type=1 (Query); build length=1; build=NUL, as in every modern query; range count=2; query versions 1=1 to 4; query versions 2=5 to 1 (ignored)"},
	{"01000000 02 0161 02626f", `Publish share; version=1; type=2 (Publish share); share length=1; share="a"; nickname length=2; nickname="bo"`},
	{"01000000 02 0161 01 0100000003000000 0162",
		`Publish share; version=1; type=2 (Publish share); share length=1; share="a"; range count=1; share versions 1=1 to 3; nickname length=1; nickname="b"`},
	{"01000000 03 0161 0162", `Publish update; version=1; type=3 (Publish update); build length=1; build="a"; nickname length=1; nickname="b"`},
	{"abcd0001 04", "Peer query; version=52651; type=4 (Peer query)"},
	{"01000000 05", "Peer response; version=1; type=5 (Peer response)"},
	{"03000000 02 0161 0562", `Publish share; version=3; type=2 (Publish share); share length=1; share="a"; nickname length=5; !8 nickname has only 1 of its 5 bytes`},
}

func TestEveryMessage(t *testing.T) {
	for _, e := range examples {
		if got := brief(decode.Part{testutil.Hex(e.hex)}, Networks.Decoders()); got != e.want {
			t.Errorf("%s\n got %s\nwant %s", e.hex, got, e.want)
		}
	}
}

func TestUFTTPackets(t *testing.T) {
	for lines, want := range map[string]string{
		"0001 0000 2112a442 000102030405060708090a0b": "STUN packet",
		"0a0b0c02 00": "Reliable UDP packet",
		"01000000 04|01000000 01 0100 01|01000000 01000000|02000000 02|0161": "Peer query,Query for version 1,Publish share",
		"01000000 09": "Packet!4",
		"09090909 01": "Packet!0",
	} {
		var part decode.Part
		var names []string
		for line := range strings.SplitSeq(lines, "|") {
			part = append(part, testutil.Hex(line))
		}
		for m := range decode.Messages([]decode.Part{part}, []decode.Protocol{uftt.Network.Decoder()}) {
			if m.Error != nil {
				m.Name += fmt.Sprint("!", m.Error.Offset)
			}
			names = append(names, m.Name)
		}
		if got := strings.Join(names, ","); got != want {
			t.Errorf("%s: %s, want %s", lines, got, want)
		}
	}
}

// deflated returns plain as a link sends it: flushed, but never ended.
func deflated(plain []byte) []byte {
	var out bytes.Buffer
	w := zlib.NewWriter(&out)
	_, _ = w.Write(plain)
	_ = w.Flush()
	return out.Bytes()
}

func TestHandshakeAndDeflate(t *testing.T) {
	const (
		shaken = `Handshake; first line="GNUTELLA/0.6 200 OK"; Content-Encoding="deflate"; X-Try="a,"; continued="b"; end=` + "\n"
		stream = "Deflate stream; zlib header=789c; data=inflates to 32 bytes"
		ping   = "BEAR/5v1 Horizon Ping; ttl=7"
	)
	plain := testutil.Hex(horizonPing)
	packed := deflated(plain)
	for input, want := range map[string]string{
		handshake + string(plain):      shaken + ping,
		handshake + string(packed):     shaken + stream + "\n" + ping,
		string(packed):                 stream + "\n" + ping,
		"\x78\x9c" + string(plain[2:]): ping,
		string(packed[:len(packed)-1]): fmt.Sprintf("%s; !%d the input ends inside a compressed block\n%s", stream, len(packed)-1, ping),
		string(packed) + "\x07":        fmt.Sprintf("%s; !%d the compressed data is damaged, here or shortly before\n%s", stream, len(packed), ping),
		"GNUTELLA/0.6 200\nA: b":       `Handshake; first line="GNUTELLA/0.6 200"; A="b"; !21 the handshake has no blank line to end it`,
		"GNUTELLA/0.6 200\nA\n\n":      `Handshake; first line="GNUTELLA/0.6 200"; !17 a header has no colon`,
	} {
		if got := brief(decode.Part{[]byte(input)}, Networks.Decoders()); got != want {
			t.Errorf("%q\n got %s\nwant %s", input, got, want)
		}
	}
}

func TestGGEPBomb(t *testing.T) {
	bomb := deflated(make([]byte, 1<<20))
	payload := fmt.Sprintf("c3 a1 41 %02x %02x %x", 0x80|len(bomb)>>6, 0x40|len(bomb)&0x3f, bomb)
	if got := brief(decode.Part{testutil.Hex(frame("00", payload))}, Networks.Decoders()); !strings.HasSuffix(got, "once unpacked, is over the size limit") {
		t.Error(got)
	}
}

// FuzzMessages checks that fields lie back to back, show the bytes at their
// offsets, cover every sound message, and are safe to print.
func FuzzMessages(f *testing.F) {
	for _, e := range examples {
		f.Add(testutil.Hex(e.hex))
	}
	f.Add(append([]byte(handshake), deflated(testutil.Hex(horizonPing))...))
	f.Fuzz(func(t *testing.T, stream []byte) {
		choices := slices.Collect(slices.Chunk(Networks.Decoders(), 1))
		for _, protocols := range append(choices, Networks.Decoders()) {
			for m := range decode.Messages([]decode.Part{slices.Collect(slices.Chunk(stream, 64))}, protocols) {
				at, shown := m.Offset, m.Name
				for _, f := range m.Fields {
					size := len(f.Hex) / 2
					if f.Offset != at || !m.Inflated && f.Hex != hex.EncodeToString(stream[at:at+size]) {
						t.Fatalf("field %+v is not what lies at %d", f, at)
					}
					at, shown = at+size, shown+f.Name+f.Value
				}
				end := m.Offset + m.Size
				if m.Error == nil && at != end || m.Error != nil && (m.Error.Offset < m.Offset || m.Error.Offset > end) {
					t.Fatalf("the fields end at %d in %+v, %+v", at, m, m.Error)
				}
				if !utf8.ValidString(shown) || strings.ContainsFunc(shown, unicode.IsControl) {
					t.Fatalf("unsafe to print: %q", shown)
				}
			}
		}
	})
}
