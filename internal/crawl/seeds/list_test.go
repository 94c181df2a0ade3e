package seeds

import (
	"net/netip"
	"slices"
	"testing"
)

func TestVeryLongListDropsItsRepeatsAsItGrows(t *testing.T) {
	var want []netip.AddrPort
	for port := range uint16(5000) {
		want = append(want, netip.AddrPortFrom(netip.MustParseAddr("192.0.2.1"), 6000-port))
	}
	var l list
	for range veryLong/len(want) + 2 {
		l.add(want...)
	}
	if l.addrs.Len() > 3*len(want) {
		t.Errorf("%d addresses are held for %d", l.addrs.Len(), len(want))
	}
	if got := l.distinct(); !slices.Equal(got, want) {
		t.Errorf("got %d addresses, or another order", len(got))
	}
}
