package strict

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sim/topology"
)

func TestBan(t *testing.T) {
	withRig(t, twoTier, func(r *rig) {
		node := r.find(gtk, true)
		expect := func(pause time.Duration, want ...int) {
			t.Helper()
			time.Sleep(pause)
			var got []int
			for range want {
				status, _ := r.ask(node, asUltrapeer)
				got = append(got, status)
			}
			if !slices.Equal(got, want) {
				t.Errorf("after %v: %v, want %v", pause, got, want)
			}
		}
		expect(0, 200, 200)
		for range 5 {
			expect(30*time.Second, 200)
		}
		r.offences("")

		expect(29*time.Second, 429)
		expect(0, append(make([]int, 14), 429)...)
		r.offences("called_while_banned=15 too_many_handshakes=1")
		expect(299*time.Second, 0)
		expect(time.Second, 429) // the attempts still count, so the ban doubles
		expect(599*time.Second, 0)
		expect(time.Hour, 200, 200, 429)
		expect(300*time.Second, 200) // all was forgotten in the hour

		r.from = netip.MustParseAddrPort("127.0.0.2:1")
		expect(0, 200, 200)
		node = r.find(wireShare, true)
		expect(0, 200, 200, 200, 200)
	})
}

func TestBansDoubleUpToAnHour(t *testing.T) {
	var b ban
	var lengths []time.Duration
	for now := time.Unix(0, 0); len(lengths) < 6; now = now.Add(10 * time.Second) {
		if b.countHandshake(now) == newlyBanned {
			lengths = append(lengths, b.until.Sub(now))
		}
	}
	if got := fmt.Sprint(lengths); got != "[5m0s 10m0s 20m0s 40m0s 1h0m0s 1h0m0s]" {
		t.Error(got)
	}
}

func TestCrawls(t *testing.T) {
	withRig(t, twoTier, func(r *rig) {
		for _, c := range []struct {
			client *Client
			pause  time.Duration
			status int
		}{{gtk, 0, 200}, {gtk, 299 * time.Second, 403}, {gtk, time.Second, 200}, {wireShare, 0, 593}, {wireShare, 0, 593}} {
			time.Sleep(c.pause)
			node := r.find(c.client, true)
			status, reply := r.ask(node, "Crawler: 0.1\r\n")
			listed, want := len(handshake.Addrs(&reply, "Peers", "Leaves", "X-Try-Ultrapeers")), len(slices.Collect(node.Neighbours()))
			if c.status == 403 {
				want = 0
			}
			if status != c.status || listed != want {
				t.Errorf("%s: %d with %d addresses, want %d with %d", c.client.Code, status, listed, c.status, want)
			}
		}
		r.offences("crawled_too_often=1")
	})
}

func TestLongListsAreCut(t *testing.T) {
	var star strings.Builder
	for i := range 600 {
		fmt.Fprintf(&star, "hub n%d\n", i)
	}
	withRig(t, must(topology.Read(strings.NewReader(star.String()))), func(r *rig) {
		_, reply := r.ask(r.network.Node(0), "Crawler: 0.1\r\n")
		if list := reply.Get("Peers"); len(list) > 8192 || len(list) < 8100 || len(handshake.Addrs(&reply, "Peers")) != strings.Count(list, ",")+1 {
			t.Errorf("a list of %d bytes", len(list))
		}
	})
}

func TestLeafGuidance(t *testing.T) {
	withRig(t, topology.TwoTier(600, 1), func(r *rig) {
		obeys := r.link(r.find(gtk, false), asUltrapeer, "X-Ultrapeer: False\r\n")
		if !obeys.conn.Remote.HasToken("X-Ultrapeer-Needed", "false") {
			t.Errorf("the reply is %v", obeys.conn.Remote)
		}
		obeys.ended("")
		r.link(r.find(wireShare, false), asUltrapeer, "").ended("")
		r.offences("")
		r.link(r.find(gtk, false), asUltrapeer, "").ended("503 after 0s")
		r.offences("stayed_ultrapeer=1")
	})
}
