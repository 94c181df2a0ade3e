package bitcoin

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil"
)

var mainnet = chains[0].magic

// The onion and the I2P address are those of Bitcoin Core's tests, with the keys that they stand for.
const (
	onion    = "pg6mmjiyjmcrsslvykfwnntlaru7p5svn6y2ymmju6nubxndf4pscryd.onion"
	onionKey = "79bcc625184b05194975c28b66b66b0469f7f6556fb1ac3189a79b40dda32f1f"
	i2p      = "ukeu3k5oycgaauneqgtnvselmt4yemvoilkln7jpvamvfx7dnkdq.b32.i2p"
	i2pKey   = "a2894dabaec08c0051a481a6dac88b64f98232ae42d4b6fd2fa81952dfe36a87"
)

var (
	verack = testutil.Hex("f9beb4d9 76657261636b000000000000 00000000 5df6e0e2")
	// oneAddr lists 10.0.0.1:8333.
	oneAddr = testutil.Hex("f9beb4d9 616464720000000000000000 1f000000 ed52399b",
		"01 e215104d 0100000000000000 00000000000000000000ffff0a000001 208d")

	theirVersion = testutil.Hex("80110100 090c000000000000 bc8f5e5400000000",
		"0000000000000000 00000000000000000000ffffc0000201 208d",
		"090c000000000000 00000000000000000000000000000000 0000",
		"128035cbc97953f8 10 2f5361746f7368693a32392e302e302f a0bb0d00 01")

	// everyKind has the times 1 to 9.
	everyKind = testutil.Hex("09",
		"01000000 fd090c 01 04 c0000207 208d",
		"02000000 01 02 10 20010db8000000000000000000000001 208e",
		"03000000 01 03 0a f1f2f3f4f5f6f7f8f9fa 208d",
		"04000000 01 04 20", onionKey, "208d",
		"05000000 01 05 20", i2pKey, "0000",
		"06000000 01 06 10 fc000001000200030004000500060007 208d",
		"07000000 01 aa 03 010203 208d",
		"08000000 01 02 10 fd87d87eeb43f1f2f3f4f5f6f7f8f9fa 208d",
		"09000000 ff0000000000000080 01 04 c0000208 0001")
)

func message(command string, payload []byte) []byte {
	return mainnet.appendMessage(nil, command, payload)
}

func TestFrames(t *testing.T) {
	if got := message(cmdVerack, nil); !bytes.Equal(got, verack) {
		t.Errorf("verack is %x", got)
	}
	if got := message(cmdAddr, oneAddr[headerSize:]); !bytes.Equal(got, oneAddr) {
		t.Errorf("addr is %x", got)
	}
}

func TestVersionMayEndAfterAnyField(t *testing.T) {
	for length, want := range map[int]string{
		len(theirVersion): "{70016 3081 /Satoshi:29.0.0/ 900000} <nil>",
		97:                "{70016 3081 /Satoshi:29.0.0/ 0} <nil>",
		80:                "{70016 3081  0} <nil>",
		46:                "{70016 3081  0} <nil>",
		90:                "{70016 3081  0} " + errShort.Error(),
		0:                 "{0 0  0} " + errShort.Error(),
	} {
		if got := fmt.Sprint(parseVersion(theirVersion[:length])); got != want {
			t.Errorf("%d bytes: got %s, want %s", length, got, want)
		}
	}
}

func TestLists(t *testing.T) {
	for _, c := range []struct {
		command string
		payload []byte
		want    string
	}{
		{cmdAddr, oneAddr[headerSize:], "10.0.0.1:8333@1292899810"},
		{cmdAddrV2, everyKind, "192.0.2.7:8333@1 [2001:db8::1]:8334@2 " + onion + ":8333@4 " + i2p + ":0@5 " +
			"fc000001000200030004000500060007.cjdns:8333@6 192.0.2.8:1@9"},
		{cmdAddr, testutil.Hex("00"), ""},
		{cmdAddr, nil, errShort.Error()},
		{cmdAddr, testutil.Hex("fd e903"), "1001 addresses are over the limit of 1000"},
		{cmdAddrV2, everyKind[:len(everyKind)-1], errShort.Error()},
		{cmdAddrV2, testutil.Hex("01 01000000 01 01 05 c000020700 208d"), "an address of kind IPv4 has 5 bytes, not 4"},
		{cmdAddrV2, testutil.Hex("01 01000000 01 aa ffffffffffffffffff 208d"), errShort.Error()},
		{cmdAddrV2, testutil.Hex("01 01000000 01 aa fd0102", strings.Repeat("00", 515)), "an address of 513 bytes is over the limit of 512"},
	} {
		entries, _, err := parseList(c.command, c.payload)
		var got []string
		for _, e := range entries {
			got = append(got, fmt.Sprintf("%s@%d", e.key, e.heard))
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s %.40x: got %s, want %s", c.command, c.payload, got, c.want)
		}
	}
}

func TestChains(t *testing.T) {
	for text, want := range map[string]string{
		"mainnet": "bitcoin 8333 f9beb4d9", "F9BEB4D9": "bitcoin 8333 f9beb4d9", "testnet3": "bitcoin:testnet3 18333 0b110907",
		"testnet4": "bitcoin:testnet4 48333 1c163f28", "Signet": "bitcoin:signet 38333 0a03cf40",
		"0xfabfb5da": "bitcoin:regtest 18444 fabfb5da", "FBC0B6DB": "bitcoin:fbc0b6db 8333 fbc0b6db",
	} {
		n, err := variant(text)
		if got := fmt.Sprintf("%s %d %x", n.Name, n.Port, n.Crawler.(crawler).magic); err != nil || got != want {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
		if hasSeeds := !strings.Contains(want, "regtest") && !strings.Contains(want, "fbc0"); hasSeeds != (n.Public != nil) {
			t.Errorf("%s has the seeds %v", text, n.Public)
		}
	}
	for _, text := range []string{"", "testnet", "f9beb4", "f9beb4d900"} {
		if _, err := variant(text); err == nil {
			t.Errorf("%q is taken for a chain", text)
		}
	}
}

func explain(stream []byte) string {
	var text strings.Builder
	for m := range decodeMessages(nil, stream) {
		text.WriteString(m.Name + "\n")
		for _, f := range m.Fields {
			fmt.Fprintf(&text, "%s=%s\n", f.Name, f.Value)
		}
		if m.Error != nil {
			fmt.Fprintf(&text, "fault at %d: %s\n", m.Error.Offset, m.Error.Reason)
		}
	}
	return text.String()
}

func TestDecode(t *testing.T) {
	damaged := slices.Concat(oneAddr[:len(oneAddr)-1], []byte{0}, verack)
	for _, c := range []struct {
		stream []byte
		want   []string
	}{
		{message(cmdVersion, theirVersion), []string{
			"magic=mainnet", "services=3081 (NETWORK, WITNESS, NETWORK_LIMITED, P2P_V2)", "time=1415483324 (2014-11-08T21:48:44Z)",
			"receiver=192.0.2.1:8333", `user agent="/Satoshi:29.0.0/"`, "height=900000", "relay=1",
		}},
		{oneAddr, []string{"count=1", "address 1=10.0.0.1:8333"}},
		{message(cmdAddrV2, everyKind), []string{
			"address 3=f1f2f3f4f5f6f7f8f9fa, port 8333", "address 4=" + onion + ":8333", "address 5 network=5 (I2P)",
			"address 7 network=170 (unknown)", "address 9 services=9223372036854775808 (bit 63)",
		}},
		{message("inv", testutil.Hex("01 02000000 6f", strings.Repeat("00", 31))), []string{"item 1 type=2 (block)", "0000006f\n"}},
		{damaged, []string{"fault at 20: the checksum does not match", "\nverack\n"}},
		{oneAddr[:30], []string{"the payload has only 6 of its 31 bytes"}},
		{bytes.Repeat([]byte{0x9c}, 64), []string{"BIP 324"}},
	} {
		got := explain(c.stream)
		for _, want := range c.want {
			if !strings.Contains(got, want) {
				t.Errorf("%q is missing from:\n%s", want, got)
			}
		}
	}
	if other := (magic{1, 2, 3, 4}).appendMessage(nil, cmdPing, make([]byte, 8)); mainnet.recognise(other) != decode.CertainMatch ||
		mainnet.recognise(other[:len(other)-1]) != decode.NoMatch {
		t.Error("an unknown chain is not told by its checksum")
	}
}

// FuzzPayloads goes past the checksum, which the fuzzer could not guess.
func FuzzPayloads(f *testing.F) {
	for _, payload := range [][]byte{theirVersion, oneAddr[headerSize:], everyKind} {
		f.Add(payload)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		if v, err := parseVersion(payload); err == nil && len(v.agent) > maxAgent {
			t.Errorf("an agent of %d bytes", len(v.agent))
		}
		for _, command := range []string{cmdVersion, cmdAddr, cmdAddrV2, "inv", "getheaders"} {
			explain(message(command, payload))
		}
		for _, command := range []string{cmdAddr, cmdAddrV2} {
			entries, count, _ := parseList(command, payload)
			if len(entries) > count || count > maxListed {
				t.Errorf("%d entries of %d", len(entries), count)
			}
			for _, e := range entries { // a record of them must be readable, and serve as a seed
				key, err := node.ParseKey(e.key.String())
				if asSeed, seedErr := seedKey(key); err != nil || seedErr != nil || asSeed != e.key {
					t.Errorf("%s: got %s, %v, %v", e.key, asSeed, err, seedErr)
				}
			}
		}
	})
}
