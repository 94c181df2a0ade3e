package hostcache

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/testutil"
)

// udpCache answers each ping with a pong that has these extensions.
func udpCache(t *testing.T, extensions ...[]byte) string {
	t.Helper()
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	payload := slices.Concat(testutil.Hex("ca18 7f000001 00000000 00000000 c3"), slices.Concat(extensions...))
	go func() {
		for ping := make([]byte, 100); ; {
			_, from, err := conn.ReadFrom(ping)
			if err != nil {
				return
			}
			_, _ = conn.WriteTo(slices.Concat(ping[:16], []byte{1, 1, 0, byte(len(payload)), 0, 0, 0}, payload), from)
		}
	}()
	return conn.LocalAddr().String()
}

func hostCaches(text string) []byte {
	return slices.Concat(testutil.Hex("83 504843"), []byte{0x80 | byte(len(text)>>6), 0x40 | byte(len(text)&63)}, []byte(text))
}

func TestUDPHostCache(t *testing.T) {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	go func() {
		ping := make([]byte, 100)
		n, from, _ := conn.ReadFrom(ping)
		if want := testutil.Hex("00 01 00 07000000", "c3 83 534350 41 05"); n < 16 || !slices.Equal(ping[16:n], want) {
			t.Errorf("got the ping %x", ping[:n])
		}
		pong := func(guid []byte, peers string) []byte {
			return slices.Concat(guid, testutil.Hex("01 01 00 20000000", "ca18 7f000001 00000000 00000000", "c3 83 495050 4c", peers))
		}
		_, _ = conn.WriteTo([]byte("noise"), from)
		_, _ = conn.WriteTo(pong(make([]byte, 16), "7f000009 ca18 7f000009 cb18"), from)
		_, _ = conn.WriteTo(pong(ping[:16], "7f000002 ca18 c0000201 ca18"), from)
	}()
	addrs, err := AskUDP(t.Context(), "uhc://"+conn.LocalAddr().String())
	check(t, "uhc", addrs, err, "[127.0.0.2:6346]")
}

func TestUDPCacheListsIPv6Peers(t *testing.T) {
	both := udpCache(t, testutil.Hex("03 495050 46 7f000002 ca18", "84 49505036 52 00000000000000000000000000000001 cb18"))
	addrs, err := AskUDP(t.Context(), "uhc://"+both)
	check(t, "IPP and IPP6", addrs, err, "[127.0.0.2:6346 [::1]:6347]")
}

func TestUDPCacheRefersToOthers(t *testing.T) {
	withPeers := udpCache(t, testutil.Hex("83 495050 46 7f000002 ca18"))
	refers := udpCache(t, hostCaches("not a host\n"+withPeers+"&key=value\n"))
	addrs, err := AskUDP(t.Context(), "uhc://"+refers)
	check(t, "one step", addrs, err, "[127.0.0.2:6346]")
	if addrs, err := AskUDP(t.Context(), "uhc://"+udpCache(t, hostCaches(refers))); err == nil {
		t.Errorf("followed a second referral to %v", addrs)
	}
}

func TestReferralsKeepToTheCachesScope(t *testing.T) {
	for _, c := range []struct {
		from, named string
		want        bool
	}{
		{"127.0.0.1:1", "127.0.0.2", true},
		{"127.0.0.1:1", "192.0.2.1:1", false},
		{"127.0.0.1:1", "localhost:1", false},
		{"192.0.2.1:1", "192.0.2.2:1", true},
		{"192.0.2.1:1", "10.0.0.1:1", false},
		{"192.0.2.1:1", "localhost:1", false},
	} {
		if _, got := resolveReferral(t.Context(), scope.OfPeer(netip.MustParseAddrPort(c.from)), c.named); got != c.want {
			t.Errorf("%s naming %s: followed is %t", c.from, c.named, got)
		}
	}
}

func TestTheVersionFitsWebCaches(t *testing.T) {
	for version, want := range map[string]string{
		"1.2.3":       "1.2.3",
		"1.2.3+dirty": "1.2.3",
		"0.0.0-20261223055239-7a03d87c0ffe+dirty": "0.0.0-20261223055239-7",
	} {
		if got := shortVersion(version); got != want {
			t.Errorf("%s is sent as %s", version, got)
		}
	}
}

func TestASourceKeepsToItsCachesLimits(t *testing.T) {
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "127.0.0.2:1") }))
	defer web.Close()
	for source, want := range map[string][]int{
		web.URL: {0, 1, 2, 11, 12, 13},
		"uhc://" + udpCache(t, testutil.Hex("83 495050 46 7f000002 ca18")): {0, 2, 4, 6, 8, 10, 12, 14},
	} {
		clock := clockwork.NewFakeClock()
		s := NewSource(source, clock)
		var minutes []int
		for minute := range 15 {
			if s.Ready() {
				minutes = append(minutes, minute)
				if _, err := s.Load(t.Context()); err != nil {
					t.Fatal(err)
				}
			}
			clock.Advance(time.Minute)
		}
		if !slices.Equal(minutes, want) {
			t.Errorf("%s was asked in the minutes %v, want %v", source, minutes, want)
		}
	}
}

func TestAWebCacheIsAskedInBothVersions(t *testing.T) {
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.RawQuery, "get=1&hostfile=1&net=gnutella2&client=HRZD&version=") {
			fmt.Fprintln(w, "H|127.0.0.2:1|30")
		}
	}))
	defer web.Close()
	addrs, err := Web("gnutella2")(t.Context(), web.URL)
	check(t, "web", addrs, err, "[127.0.0.2:1]")
}

func check(t *testing.T, name string, addrs []netip.AddrPort, err error, want string) {
	t.Helper()
	if err != nil || fmt.Sprint(addrs) != want {
		t.Errorf("%s: got %v, %v, want %s", name, addrs, err, want)
	}
}
