package enr

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
	"github.com/horizond/horizond/internal/testutil"
)

// The test vector of EIP-778.
const (
	example = "enr:-IS4QHCYrYZbAKWCBRlAy5zzaDZXJBGkcnh4MHcBFZntXNFrdvJjX04jRzjzCBOonrkTfj499SZuOh8R33Ls8RRcy5wBgmlkgnY0" +
		"gmlwhH8AAAGJc2VjcDI1NmsxoQPKY0yuDUmstAHYpMa2_oxVtw0RW_QAdpzBQA8yWM0xOIN1ZHCCdl8"
	exampleID = "a448f24c6d18e575453db13171562b71999873db5b286df957af199ec94617f7"
)

var exampleKey = keys.FromSecret([32]byte(testutil.Hex("b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291")))

func TestOfficialVector(t *testing.T) {
	r, err := ParseText(example)
	if err != nil {
		t.Fatal(err)
	}
	want := []Endpoint{{IP: netip.MustParseAddr("127.0.0.1"), UDP: 30303}}
	if r.Seq != 1 || r.Key.ID().String() != exampleID || !slices.Equal(r.Endpoints(), want) {
		t.Errorf("seq %d, ID %s, endpoints %v", r.Seq, r.Key.ID(), r.Endpoints())
	}
	signed := Sign(exampleKey, 1, map[string][]byte{"ip": testutil.Hex("847f000001"), "udp": rlp.Uint(30303)})
	if signed.String() != example || !slices.Equal(signed.Endpoints(), want) {
		t.Errorf("signing gives %s", signed)
	}
}

func TestNoByteOfARecordCanBeChanged(t *testing.T) {
	encoded, _ := DecodeText(example)
	for i := range encoded {
		forged := bytes.Clone(encoded)
		forged[i] ^= 1
		if _, err := Parse(forged); err == nil {
			t.Errorf("byte %d can be changed", i)
		}
	}
}

func TestSignedButMalformedRecords(t *testing.T) {
	id := slices.Concat(rlp.String("id"), rlp.String("v4"))
	key := slices.Concat(rlp.String("secp256k1"), rlp.Bytes(exampleKey.Public.Compressed()))
	for want, pairs := range map[string][]byte{
		"not sorted":    slices.Concat(key, id),
		"repeated":      slices.Concat(id, id, key),
		"cut short":     slices.Concat(id, key, rlp.String("udp")),
		"scheme":        key,
		"public key":    id,
		"more than 300": slices.Concat(id, key, rlp.String("z"), rlp.Bytes(make([]byte, 200))),
	} {
		signature := exampleKey.Sign(keys.Keccak(rlp.List(rlp.Uint(1), pairs)))[:keys.SignatureSize]
		if _, err := Parse(rlp.List(rlp.Bytes(signature), rlp.Uint(1), pairs)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestIPv6PortsDefaultToThoseOfIPv4(t *testing.T) {
	ip := netip.MustParseAddr("2001:db8::1")
	r := Sign(exampleKey, 1, map[string][]byte{"ip6": rlp.Bytes(ip.AsSlice()), "udp": rlp.Uint(1), "udp6": rlp.Uint(2), "tcp": rlp.Uint(3)})
	if got := r.Endpoints(); !slices.Equal(got, []Endpoint{{IP: ip, UDP: 2, TCP: 3}}) {
		t.Error(got)
	}
}

const enodeKey = "enode://ca634cae0d49acb401d8a4c6b6fe8c55b70d115bf400769cc1400f3258cd3138" +
	"7574077f301b421bc84df7266c44e9e6d569fc56be00812904767bf5ccd1fc7f"

func TestEnode(t *testing.T) {
	e, _, err := ParseEnode(enodeKey + "@[::1]:30303?discport=30301")
	if err != nil || e.Key.ID().String() != exampleID || e.Endpoint != (Endpoint{IP: netip.IPv6Loopback(), UDP: 30301, TCP: 30303}) {
		t.Errorf("%v, %v", e, err)
	}
	if e, host, err := ParseEnode(enodeKey + "@boot.example:30303"); err != nil || host != "boot.example" || e.UDP != 30303 {
		t.Errorf("%v, %q, %v", e, host, err)
	}
	for _, bad := range []string{enodeKey, enodeKey + "@127.0.0.1", enodeKey + "@127.0.0.1:65536", enodeKey + "@127.0.0.1:1?discport=x",
		"enode://abcd@127.0.0.1:1", "enode://" + strings.Repeat("1", 128) + "@127.0.0.1:1"} {
		if _, _, err := ParseEnode(bad); err == nil {
			t.Errorf("%s is accepted", bad)
		}
	}
}

func FuzzParse(f *testing.F) {
	encoded, _ := DecodeText(example)
	f.Add(encoded)
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := Parse(data); err == nil && r.String() != example {
			t.Errorf("a record that nobody signed is accepted: %s", r)
		}
	})
}

func FuzzParseEnode(f *testing.F) {
	f.Add(enodeKey + "@127.0.0.1:30303?discport=30301")
	f.Fuzz(func(t *testing.T, text string) {
		if e, host, err := ParseEnode(text); err == nil && host == "" {
			if again, _, err := ParseEnode(e.String()); again != e {
				t.Errorf("%s is read back as %s, %v", e, again, err)
			}
		}
	})
}
