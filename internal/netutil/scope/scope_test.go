package scope

import (
	"net/netip"
	"strings"
	"testing"
)

func TestOf(t *testing.T) {
	for want, ips := range map[Scope]string{
		None:     "0.0.0.0 0.1.2.3 224.0.0.1 240.0.0.1 255.255.255.255 :: ff02::1 ::ffff:0.0.0.0",
		Loopback: "127.0.0.1 127.255.255.254 ::1 ::ffff:127.0.0.1",
		Private:  "10.0.0.1 172.16.0.1 172.31.255.1 192.168.0.1 169.254.0.1 100.64.0.1 100.127.0.1 fd00::1 fe80::1%eth0 ::ffff:10.0.0.1",
		Public:   "1.0.0.1 172.15.0.1 172.32.0.1 192.169.0.1 100.63.0.1 100.128.0.1 223.255.255.1 2001:db8::1",
	} {
		for ip := range strings.FieldsSeq(ips) {
			if got := Of(netip.MustParseAddr(ip)); got != want {
				t.Errorf("%s is %v, want %v", ip, got, want)
			}
		}
	}
}

func TestASetAllowsOnlyItsScopes(t *testing.T) {
	set := Set(0).With(netip.MustParseAddr("10.0.0.1")).With(netip.IPv4Unspecified())
	for addr, want := range map[string]bool{"192.168.0.1:1": true, "192.168.0.1:0": false, "127.0.0.1:1": false, "192.0.2.1:1": false, "0.0.0.0:1": false} {
		if got := set.Allows(netip.MustParseAddrPort(addr)); got != want {
			t.Errorf("%s allowed: %v", addr, got)
		}
	}
}

func TestHost(t *testing.T) {
	for ip, want := range map[string]string{"192.0.2.1": "192.0.2.1/32", "::ffff:192.0.2.1": "192.0.2.1/32", "2001:db8::1:2:3:4": "2001:db8::/64", "fe80::1%eth0": "fe80::/64"} {
		if got := Host(netip.MustParseAddr(ip)).String(); got != want {
			t.Errorf("the host of %s is %s, want %s", ip, got, want)
		}
	}
}
