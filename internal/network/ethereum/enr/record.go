// Package enr reads and writes the two ways to name an Ethereum node: signed node records
// (EIP-778, "enr:…") and unsigned enode URLs.
package enr

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
)

const (
	// Prefix starts the text of a record.
	Prefix = "enr:"
	// MaxSize is the most bytes that a record may have.
	MaxSize = 300
)

// Record is a node record whose signature has been checked.
type Record struct {
	Seq uint64
	Key keys.Public
	// Encoded is the whole record as RLP.
	Encoded []byte
	entries []byte // the part of Encoded that holds the keys and values
}

// Sign returns the record of key with the given entries, whose values are RLP.
func Sign(key *keys.Private, seq uint64, entries map[string][]byte) *Record {
	all := map[string][]byte{"id": rlp.String("v4"), "secp256k1": rlp.Bytes(key.Public.Compressed())}
	maps.Copy(all, entries)
	var pairs []byte
	for _, name := range slices.Sorted(maps.Keys(all)) {
		pairs = slices.Concat(pairs, rlp.String(name), all[name])
	}
	signature := key.Sign(keys.Keccak(rlp.List(rlp.Uint(seq), pairs)))[:keys.SignatureSize]
	encoded := rlp.List(rlp.Bytes(signature), rlp.Uint(seq), pairs)
	return &Record{Seq: seq, Key: key.Public, Encoded: encoded, entries: encoded[len(encoded)-len(pairs):]}
}

// Parse checks a record's form and signature. It copies encoded.
func Parse(encoded []byte) (*Record, error) { return parse(encoded, keys.Public.Verify) }

// ParseAgain is [ParseText] without the costly check of the signature, for a text that has passed it before.
func ParseAgain(text string) (*Record, error) {
	encoded, err := DecodeText(text)
	if err != nil {
		return nil, err
	}
	return parse(encoded, func(keys.Public, [32]byte, []byte) error { return nil })
}

func parse(encoded []byte, verify func(key keys.Public, hash [32]byte, signature []byte) error) (*Record, error) {
	if len(encoded) > MaxSize {
		return nil, fmt.Errorf("the record has %d bytes, more than %d", len(encoded), MaxSize)
	}
	r := &Record{Encoded: bytes.Clone(encoded)}
	outer := rlp.NewReader(r.Encoded)
	list := outer.List()
	signature := list.Bytes()
	signed := list.Rest()
	r.Seq = list.Uint()
	r.entries = list.Rest()
	for previous := []byte(nil); list.More(); list.Item() {
		name := list.Bytes()
		if list.Err() == nil && previous != nil && bytes.Compare(previous, name) >= 0 {
			return nil, errors.New("the record's keys are not sorted, or one is repeated")
		}
		previous = name
	}
	switch {
	case list.Err() != nil:
		return nil, list.Err()
	case outer.More():
		return nil, errors.New("bytes follow the record")
	case string(r.Value("id").Bytes()) != "v4":
		return nil, errors.New(`the record's identity scheme is not "v4"`)
	}
	var err error
	if r.Key, err = keys.ParsePublic(r.Value("secp256k1").Bytes()); err != nil {
		return nil, err
	}
	if err := verify(r.Key, keys.Keccak(rlp.List(signed)), signature); err != nil {
		return nil, err
	}
	return r, nil
}

// DecodeText returns the bytes of an "enr:…" text, unchecked.
func DecodeText(text string) ([]byte, error) {
	digits, found := strings.CutPrefix(text, Prefix)
	encoded, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(digits, "="))
	if !found || err != nil {
		return nil, errors.New(`a record is "enr:" followed by URL-safe base64`)
	}
	return encoded, nil
}

// ParseText is [Parse] for an "enr:…" text.
func ParseText(text string) (*Record, error) {
	encoded, err := DecodeText(text)
	if err != nil {
		return nil, err
	}
	return Parse(encoded)
}

// String returns the "enr:…" text.
func (r *Record) String() string { return Text(r.Encoded) }

// Text is the reverse of [DecodeText].
func Text(encoded []byte) string { return Prefix + base64.RawURLEncoding.EncodeToString(encoded) }

// all yields each key with its value.
func (r *Record) all() iter.Seq2[[]byte, rlp.Item] {
	return func(yield func([]byte, rlp.Item) bool) {
		for list := rlp.NewReader(r.entries); list.More(); {
			if !yield(list.Bytes(), list.Item()) {
				return
			}
		}
	}
}

// Value returns a reader of one entry's value. If there is no such entry, reading it fails.
func (r *Record) Value(key string) *rlp.Reader {
	for name, value := range r.all() {
		if string(name) == key {
			return rlp.NewReader(value.Encoded)
		}
	}
	return rlp.NewReader(nil)
}

// Endpoint is an IP address with a node's ports there. A port that is not given is 0.
type Endpoint struct {
	IP             netip.Addr
	UDP, TCP, QUIC uint16
}

// Discovery returns the UDP address.
func (e Endpoint) Discovery() netip.AddrPort { return netip.AddrPortFrom(e.IP, e.UDP) }

// Endpoints returns the IPv4 and then the IPv6 endpoint, as far as the record has them.
func (r *Record) Endpoints() (endpoints []Endpoint) {
	port := func(key string) uint16 { return r.Value(key).Uint16() }
	udp, tcp, quic := port("udp"), port("tcp"), port("quic")
	if ip, _ := netip.AddrFromSlice(r.Value("ip").Bytes()); ip.Unmap().Is4() {
		endpoints = append(endpoints, Endpoint{ip.Unmap(), udp, tcp, quic})
	}
	if ip, _ := netip.AddrFromSlice(r.Value("ip6").Bytes()); ip.Unmap().Is6() {
		endpoints = append(endpoints,
			Endpoint{ip, cmp.Or(port("udp6"), udp), cmp.Or(port("tcp6"), tcp), cmp.Or(port("quic6"), quic)})
	}
	return endpoints
}
