package ethereum

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network/ethereum/discv4"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/testutil"
)

var (
	// The first packet of EIP-8.
	examplePing = testutil.Hex(`e9614ccfd9fc3e74360018522d30e1419a143407ffcce748de3e22116b7e8dc92ff74788c0b6663a
		aa3d67d641936511c8f8d6ad8698b820a7cf9e1be7155e9a241f556658c55428ec0563514365799a
		4be2be5a685a80971ddcfa80cb422cdd0101ec04cb847f000001820cfa8215a8d790000000000000
		000000000000000000018208ae820d058443b9a3550102`)
	exampleRecord    = enr.Sign(hostKey, 3, map[string][]byte{"eth": testutil.Hex("c7c68407c9462e80"), "udp": testutil.Hex("82765f")})
	exampleResponse  = discv4.Packet{Kind: discv4.ENRResponse, Record: exampleRecord.Encoded}.Sign(hostKey)
	exampleNeighbors = discv4.Packet{Kind: discv4.Neighbors, Nodes: []enr.Enode{testEnode(hostKey), testEnode(testKey(1))}}.Sign(hostKey)
)

func TestDecode(t *testing.T) {
	const signer = "signature=by node a448f24c6d18e575453db13171562b71999873db5b286df957af199ec94617f7"
	text := exampleRecord.String()
	for input, want := range map[string][]string{
		hex.EncodeToString(examplePing): {
			"Ping;", signer, "from IP=127.0.0.1; from UDP port=3322", "to IP=::1", "2006-01-02T22:04:05Z", "extra item=02",
		},
		hex.EncodeToString(slices.Concat(exampleNeighbors, exampleResponse)): {
			"Neighbors;", "node 2 key=of node " + testKey(1).ID.String(), "ENRResponse;", "record signature=valid",
		},
		`{"record": "` + text + `"}`:               {"Node record;", "record version=3", "chain eth:07c9462e Mainnet execution", "udp=30303"},
		text[:20] + "AAAA" + text[24:]:             {"record signature=not valid", "!the signature is invalid"},
		text[:61]:                                  {"!an RLP item is missing or cut short"},
		hex.EncodeToString(examplePing[:120]):      {"Ping;", "!an RLP item is missing or cut short"},
		"00" + hex.EncodeToString(examplePing[1:]): {"Ping;", "!the packet does not start with its hash"},
		strings.Repeat("ee", 100):                  {"Encrypted data"},
	} {
		protocols := []decode.Protocol{V4.Decoder(), V5.Decoder()}
		capture, err := decode.Read(strings.NewReader(input), protocols...)
		got := fmt.Sprint(err)
		for m := range capture.Messages(protocols, "") {
			got += "\n" + m.Name
			for _, f := range m.Fields {
				got += "; " + f.Name + "=" + f.Value
			}
			if m.Error != nil {
				got += "; !" + m.Error.Reason
			}
		}
		if slices.ContainsFunc(want, func(part string) bool { return !strings.Contains(got, part) }) ||
			strings.Contains(got, "!") != strings.Contains(want[len(want)-1], "!") {
			t.Errorf("%s\n got %s\nwant %q", input, got, want)
		}
	}
}

// FuzzDecode checks that the fields of a sound message lie back to back and cover it.
func FuzzDecode(f *testing.F) {
	for _, stream := range [][]byte{examplePing, exampleResponse, exampleNeighbors, exampleRecord.Encoded} {
		f.Add(stream)
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		for m := range decodeMessages(nil, stream) {
			at := m.Offset
			for _, field := range m.Fields {
				if field.Offset != at {
					t.Fatalf("field %+v does not lie at %d", field, at)
				}
				at += len(field.Hex) / 2
			}
			if m.Size == 0 || m.Error == nil && at != m.Offset+m.Size {
				t.Fatalf("the fields end at %d in %+v", at, m)
			}
		}
	})
}
