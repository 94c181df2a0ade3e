package wire_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/wire"
)

func TestPackedIPv6Addresses(t *testing.T) {
	data := hex("20010db8000000000000000000000001 ca18", "00000000000000000000ffffc0000201 0100")
	addrs, err := wire.ParsePackedAddrs6(data)
	if got := fmt.Sprint(addrs); err != nil || got != "[[2001:db8::1]:6346 192.0.2.1:1]" {
		t.Errorf("got %s, %v", got, err)
	}
	if _, err := wire.ParsePackedAddrs6(data[1:]); err == nil {
		t.Error("a list that is cut short was read")
	}
}

func TestHostCaches(t *testing.T) {
	got := wire.ParseHostCaches([]byte("uhc.example:1234&key=value\r\n\n192.0.2.1\n&only=extras\nlast.example"))
	if want := []string{"uhc.example:1234", "192.0.2.1", "last.example"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzHostCacheExtensions(f *testing.F) {
	f.Add([]byte("uhc.example:1&a=b\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if addrs, err := wire.ParsePackedAddrs6(data); err == nil && 18*len(addrs) != len(data) {
			t.Fatalf("%d addresses in %d bytes", len(addrs), len(data))
		}
		caches := wire.ParseHostCaches(data)
		if again := wire.ParseHostCaches([]byte(strings.Join(caches, "\n"))); !slices.Equal(again, caches) {
			t.Fatalf("%q read back as %q", caches, again)
		}
	})
}
