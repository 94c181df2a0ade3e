package node_test

import (
	"net/netip"
	"reflect"
	"strconv"
	"testing"

	"github.com/horizond/horizond/internal/node"
)

func TestKeysAsText(t *testing.T) {
	for text, isID := range map[string]bool{
		"192.0.2.1:6346": false, "[2001:db8::1]:6346": false, "abcdef234567.onion:8333": false,
		"12D3KooWEyoppNCUx8Yx66oV9fJnriXwCcXwDDUA2kj6vnc6iDEp": true,
	} {
		key, err := node.ParseKey(text)
		if err != nil || key.String() != text || key.IsID() != isID {
			t.Errorf("%s: got %#v, %v", text, key, err)
		}
	}
	for _, text := range []string{"", "192.0.2.1", "192.0.2.1:70000", "192.0.2:80", "1.2:80", "=cmd", "a b", "a\n"} {
		if key, err := node.ParseKey(text); err == nil {
			t.Errorf("%q was read as %#v", text, key)
		}
	}
}

func TestMerge(t *testing.T) {
	a, b := netip.MustParseAddrPort("192.0.2.1:1"), netip.MustParseAddrPort("192.0.2.2:1")
	at := func(seq uint64, addrs ...netip.AddrPort) node.Node {
		return node.Node{Key: node.Named("n"), Seq: seq, Addrs: addrs}
	}
	for name, c := range map[string]struct {
		other, want node.Node
		changed     bool
	}{
		"the same":        {at(1, a), at(1, a), false},
		"another address": {at(1, b), at(1, a, b), true},
		"older":           {at(0, b), at(1, a), false},
		"newer":           {at(2, b), at(2, b), true},
	} {
		got := at(1, a)
		if changed := got.Merge(c.other); changed != c.changed || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, %t", name, got, changed)
		}
	}
}

func TestMergeKeepsABoundedRecord(t *testing.T) {
	var n node.Node
	for i := range 1000 {
		n.Merge(node.Node{Record: []string{strconv.Itoa(i)}})
	}
	if len(n.Record) != 32 {
		t.Errorf("kept %d lines", len(n.Record))
	}
}
