package uftt

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
)

// visitScript visits, for at most 4.5 s, a host that runs script.
func visitScript(t *testing.T, script func(expect, send func(hex string))) (outcome string) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		heard := make(chan string, 100)
		go func() {
			for buf := make([]byte, maxPacket); ; {
				n, err := theirs.Read(buf)
				if err != nil {
					return
				}
				heard <- string(buf[:n])
			}
		}()
		go script(func(hex string) {
			if got := <-heard; got != string(testutil.Hex(hex)) {
				t.Errorf("heard %x, want %s", got, hex)
			}
		}, func(hex string) { _, _ = theirs.Write(testutil.Hex(hex)) })

		start := time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), 4500*time.Millisecond)
		defer cancel()
		context.AfterFunc(ctx, func() { _ = ours.SetDeadline(time.Unix(1, 0)) })
		res, err := Crawler{}.Visit(ctx, func(context.Context, string, node.Key) (net.Conn, error) { return ours, nil }, node.Node{Key: node.At(netip.AddrPort{})})
		if err != nil {
			res.Agent = string(crawl.Classify(err))
		}
		outcome = fmt.Sprint(res.Agent, " after ", time.Since(start))
	})
	return outcome
}

func TestVisit(t *testing.T) {
	for want, script := range map[string]func(expect, send func(string)){
		"bo, 1 share (abc), 1 build (b1) after 1.3s": func(expect, send func(string)) {
			for range 2 { // the first two are lost
				expect(hello)
				expect(modernQuery)
			}
			for _, packet := range []string{helloBack, modernQuery, stun, shareV1, shareV2, update} {
				send(packet)
			}
		},
		"no nickname after 300ms": func(_, send func(string)) { send(helloBack) },
		"timeout after 4.5s":      func(_, _ func(string)) {},
		"protocol after 0s":       func(_, send func(string)) { send(stun) },
		"bo, 1 share (abc) after 0s": func(_, send func(string)) { // a flood is cut off
			for range 2000 {
				send(shareV3)
			}
		},
	} {
		if got := visitScript(t, script); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestCensusOfSimulatorAndNode(t *testing.T) {
	const hosts = 40
	network, err := sim.Start(sim.Config{Graph: topology.HeavyTailed(hosts, 1)}, Simulator())
	if err != nil {
		t.Fatal(err)
	}
	defer network.Close()
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer Start(socket, Config{Offer: offer, Logger: slog.New(slog.DiscardHandler), ExpireAfter: expiry}).Close()

	seeds := []netip.AddrPort{socket.LocalAddr().(*net.UDPAddr).AddrPort()}
	for id := range topology.Node(hosts) {
		seeds = append(seeds, network.Node(id).Addr())
	}
	report, err := crawl.New(crawl.Config{Protocol: Crawler{}, Workers: 64, Timeout: testutil.Patience}, node.FromAddrs(seeds...)).Run(t.Context())
	if err != nil || report.Reachable != hosts+1 || report.Edges != 0 {
		t.Errorf("%+v, %v", report, err)
	}
}

func TestFind(t *testing.T) {
	withLAN(t, func(t *testing.T, l *lan) {
		const everyone = "192.168.0.255:47189"
		socket := l.socket(home)
		l.send(bob, testutil.Hex(shareV3))
		l.send(alice, testutil.Hex(helloBack))
		l.send(alice, testutil.Hex(modernQuery))
		l.send("192.168.0.4:47189", testutil.Hex(stun))
		hosts, err := find(t.Context(), socket, []netip.AddrPort{netip.MustParseAddrPort(everyone)})
		if got := fmt.Sprint(hosts); err != nil || got != fmt.Sprint([]string{alice, bob}) {
			t.Errorf("found %s, %v", got, err)
		}
		l.hears(everyone, slices.Repeat([]string{hello, modernQuery}, 3)...)
		if _, err := find(t.Context(), l.socket(home), nil); err == nil {
			t.Error("no error with no network to send to")
		}
	})
}

func TestBroadcastAddresses(t *testing.T) {
	ethernet := net.Interface{Name: "eth0", Flags: net.FlagUp | net.FlagBroadcast | net.FlagMulticast}
	for prefix, want := range map[string]string{
		"192.168.5.9/22": "192.168.7.255", "fe80::9/64": "ff02::1%eth0", "10.0.0.1/32": "invalid IP", "2001:db8::1/64": "invalid IP",
	} {
		p := netip.MustParsePrefix(prefix)
		if got := everyoneOn(ethernet, p).String(); got != want {
			t.Errorf("%s: %s, want %s", prefix, got, want)
		}
		if everyoneOn(net.Interface{Flags: ethernet.Flags &^ net.FlagUp}, p).IsValid() || everyoneOn(net.Interface{Flags: net.FlagUp}, p).IsValid() {
			t.Errorf("%s: an address on an interface that has no broadcasts", prefix)
		}
	}
}
