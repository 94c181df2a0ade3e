package skycoin

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/testutil"
)

const (
	alice, bob = "192.0.2.10", "192.0.2.11"
	instant    = time.Millisecond
)

func TestExchangeInBothDialects(t *testing.T) {
	withRig(t, Config{Dial: introduceAndClose}, func(_ *testing.T, r *rig) {
		r.join("192.0.2.9", "01000000").sends(getp).hears("08000000 47495650 00000000")
		crawler := hex.EncodeToString(introMessage(newIntro(dialectToday, 1, 6000, "horizond:1.0.0(crawler)")))
		r.connect("192.0.2.8").sends(crawler, getp, ping).hears(oursToday, pong)

		r.connect(alice).sends(intro2014).waits(dialEvery+instant).sends(ping, getp).hears(ours2014, pong, "0e000000 47495650 01000000 0a0200c0 a616")
		r.connect(bob).sends(withHash).waits(dialEvery+instant).sends(getb, pong, getp).hears(oursToday, "14000000 47495650 02000000 (0a0200c0a616 0b0200c07017|0b0200c07017 0a0200c0a616)")
		r.counts("connections", 4)
	})
}

func TestSpeaksFirstToOneWhoWaits(t *testing.T) {
	withRig(t, Config{}, func(_ *testing.T, r *rig) {
		r.connect(alice).waits(dialectWait-instant).hears().waits(instant).hears(oursToday).sends(introToday, ping).hears(pong)
		r.connect(bob).sends(pong, givp).hears().sends(introToday, ping).hears(oursToday, pong)
	})
}

func TestIntroductionLimitAndBan(t *testing.T) {
	withRig(t, Config{}, func(_ *testing.T, r *rig) {
		p := r.connect(alice).waits(20*time.Second).sends(pong, "0e000000 494e5452 7856").hears(oursToday)
		p.waits(10*time.Second-instant).hears().waits(instant).hears(disc("0200"), "closed")
		r.dropped("intro_timeout", 1)
		r.counts("bans", 1)
		r.join(bob, "01000000")

		time.Sleep(time.Hour - instant)
		r.connect(alice).hears(disc("0300"), "closed")
		r.dropped("banned", 1)
		time.Sleep(instant)
		r.join(alice, "01000000").waits(sweepEvery)
		r.counts("bans", 0)
	})
}

func TestRefusals(t *testing.T) {
	today := func(old, changed string) string { return strings.Replace(introToday, old, changed, 1) }
	for name, c := range map[string]struct {
		sends, hears, reason string
		bans                 int
	}{
		"GETP first":         {getp, disc("0700"), "not_introduced", 1},
		"PING first in 2014": {ping + intro2014, disc("0700"), "not_introduced", 1},
		"PING first today":   {ping + introToday, disc("0700"), "not_introduced", 1},
		"GETB first":         {getb + introToday, disc("0700"), "not_introduced", 1},
		"itself":             {"0e000000 494e5452 MIRROR a616 01000000", ours2014, "self", 1},
		"version 0":          {today("02000000", "00000000"), oursToday + disc("0100"), "version_mismatch", 0},
		"version 2 of 2014":  {"0e000000 494e5452 78563412 a616 02000000", oursToday + disc("0100"), "version_mismatch", 0},
		"another chain":      {today("0328c5", "0228c5"), oursToday + disc("0b00"), "other_chain", 0},
		"no semver":          {today("6e3a30", "6e2030"), oursToday + disc("0e00"), "bad_user_agent", 0},
		"port 1023":          {today("7017", "ff03"), oursToday + disc("0900"), "bad_port", 0},
		"a short INTR":       {"06000000 494e5452 7856", disc("0900"), "malformed", 0},
		"a length under 4":   {"03000000 50494e47", disc("0900"), "malformed", 0},
		"a short GIVP":       {intro2014 + "08000000 47495650 01000000", ours2014, "malformed", 0},
		"4 GiB":              {"ffffffff 47495642", disc("0900"), "too_large", 0},
		"a GIVP over 64 KiB": {intro2014 + "05000100 47495650", ours2014, "too_large", 0},
		"513 peers today":    {introToday + "0e0c0000 47495650 01020000" + strings.Repeat("010200c07017", 513), oursToday + disc("0900"), "too_large", 0},
		"HTTP":               {hex.EncodeToString([]byte("GET / HTTP/1.1\r\n\r\n")), disc("0900"), "too_large", 0},
		"TLS":                {"16030102 00010001 fc0303", disc("0900"), "too_large", 0},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, Config{}, func(_ *testing.T, r *rig) {
				honest := r.join(bob, "01000000")
				mirror := hex.EncodeToString(le.AppendUint32(nil, r.mirror))
				r.connect(alice).sends(strings.Replace(c.sends, "MIRROR", mirror, 1)).hears(c.hears, "closed")
				r.dropped(c.reason, 1)
				r.counts("bans", c.bans)
				honest.sends(ping).hears(pong)
			})
		})
	}
}

func TestLaterVersionsAreToday(t *testing.T) {
	withRig(t, Config{}, func(_ *testing.T, r *rig) {
		r.connect(alice).sends(strings.Replace(introToday, "02000000", "03000000", 1), ping).hears(oursToday, pong)
	})
}

func TestDuplicate(t *testing.T) {
	withRig(t, Config{}, func(_ *testing.T, r *rig) {
		first := r.connect(alice).sends(introToday).hears(oursToday)
		r.connect(alice).sends(introToday).hears(oursToday, disc("0500"), "closed")
		r.connect(bob).sends(introToday).hears(oursToday)
		r.join(alice, "01000000")
		r.dropped("duplicate", 1)
		first.sends(ping).hears(pong).sends(disc("0f00")).hears("closed")
		r.connect(alice).sends(introToday).hears(oursToday)
	})
}

func TestIdleTimers(t *testing.T) {
	for _, c := range []struct {
		theirs, ours, disconnect string
		ping, drop               time.Duration
	}{
		{intro2014, ours2014, "", 30 * time.Minute, 90 * time.Minute},
		{introToday, oursToday, disc("0600"), 5 * time.Second, 30 * time.Second},
	} {
		withRig(t, Config{}, func(_ *testing.T, r *rig) {
			p := r.connect(alice).sends(c.theirs).hears(c.ours)
			p.waits(c.ping - instant).hears().waits(instant).hears(ping).sends(pong)
			p.waits(c.drop-instant).hears(strings.Repeat(ping, int(c.drop/c.ping)-1)).waits(instant).hears(c.disconnect, "closed")
			r.dropped("idle", 1)
			r.counts("bans", 0)
		})
	}
}

func TestConnectionLimits(t *testing.T) {
	withRig(t, Config{Trust: scope.Prefixes{netip.MustParsePrefix("127.0.0.0/8")}}, func(_ *testing.T, r *rig) {
		for i := range maxPerHost {
			r.join(alice, fmt.Sprintf("%08x", i))
			r.join(fmt.Sprintf("2001:db8::%d", i), "01000000")
		}
		r.connect(alice).hears(disc("0800"), "closed")
		r.connect("2001:db8::ffff").hears(disc("0800"), "closed")
		r.dropped("per_address", 2)

		r.connect("127.0.0.1").sends(getp).hears(disc("0700"), "closed") // and is not banned
		for range maxConnections - 2*maxPerHost {
			r.connect("127.0.0.1").hears()
		}
		r.connect(bob).hears(disc("1000"), "closed")
		r.dropped("full", 1)
		time.Sleep(introTimeout + instant)
		r.join(bob, "01000000")
	})
}

func TestRequestLimit(t *testing.T) {
	withRig(t, Config{Trust: scope.Prefixes{netip.MustParsePrefix(bob + "/32")}}, func(_ *testing.T, r *rig) {
		flood := strings.Repeat(ping, 150)
		p := r.join(alice, "01000000").sends(flood).hears(strings.Repeat(pong, 100))
		p.waits(time.Second).sends(flood).hears(strings.Repeat(pong, 20))
		r.join(bob, "01000000").sends(flood).hears(strings.Repeat(pong, 150))
		r.dropped("rate_limited", 180)
	})
}

func TestPeerThatNeverReads(t *testing.T) {
	withRig(t, Config{}, func(_ *testing.T, r *rig) {
		deaf, nodeEnd := net.Pipe()
		r.incoming <- pipeEnd{nodeEnd, netip.MustParseAddr(alice)}
		_, _ = deaf.Write(testutil.Hex(intro2014))
		r.join(bob, "01000000").waits(writeTimeout).sends(ping).hears(pong)
		r.dropped("slow_reader", 1)
	})
}

type panicker struct{ net.Conn }

func (panicker) Read([]byte) (int, error) { panic("a bug") }

func TestPanicClosesOneConnection(t *testing.T) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		honest := r.join(bob, "01000000")
		p, nodeEnd := newRemote(t, alice)
		r.incoming <- panicker{nodeEnd}
		p.hears("closed")
		r.dropped("panic", 1)
		honest.sends(ping).hears(pong)
	})
}

// seedsInEachScope let a node dial public and private peers. Nothing listens at them.
var seedsInEachScope = []netip.AddrPort{netip.MustParseAddrPort("192.0.2.99:1"), netip.MustParseAddrPort("10.0.0.99:1")}

// answerFor returns a dialler whose peers answer for a while.
func answerFor(d time.Duration) func(context.Context, netip.AddrPort) (net.Conn, error) {
	first := sync.OnceValue(time.Now)
	return func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
		if time.Since(first()) > d || slices.Contains(seedsInEachScope, addr) {
			return refuse(ctx, addr)
		}
		return introduceAndClose(ctx, addr)
	}
}

func TestScopeRuleAndExpiry(t *testing.T) {
	withRig(t, Config{Seeds: seedsInEachScope, Dial: answerFor(time.Minute)}, func(_ *testing.T, r *rig) {
		const onlyPublic = "0e000000 47495650 01000000 010200c0 7017"
		const junk = "1a000000 47495650 03000000 010200c0 0000  010000e0 7017  016433c6 7017" // port 0, multicast, itself
		public := r.join(alice, "01000000").sends(givp, junk).waits(2 * dialEvery).sends(getp).hears(onlyPublic)
		r.dropped("bad_address", 3)
		r.join("10.0.0.1", "01000000").sends(givp).waits(2 * dialEvery).sends(getp).hears("14000000 47495650 02000000 .{24}")
		public.sends(getp).hears(onlyPublic)

		time.Sleep(peerLife - 4*dialEvery)
		r.counts("peers", 2)
		r.counts("answered", 2)
		time.Sleep(sweepEvery)
		r.counts("peers", 0)
		r.counts("answered", 0)
	})
}

func inventedPeers(first, count int) string {
	peers := make([]netip.AddrPort, count)
	for i := range peers {
		n := first + i
		peers[i] = netip.AddrPortFrom(netip.AddrFrom4([4]byte{203, 0, 113, byte(n)}), uint16(1+n>>8))
	}
	return hex.EncodeToString(peersMessage(peers))
}

func TestFloodOfPeersPushesNobodyOut(t *testing.T) {
	cfg := Config{Trust: scope.Prefixes{netip.MustParsePrefix("127.0.0.0/8")}, Seeds: seedsInEachScope, Dial: answerFor(time.Minute)}
	withRig(t, cfg, func(t *testing.T, r *rig) {
		r.join(alice, "01000000").sends(inventedPeers(0, peerQuota+5))
		r.dropped("peer_quota", 5)
		r.join(bob, "01000000").sends(givp).waits(5*dialEvery + time.Second).sends(getp).hears("bc000000 47495650 1e000000 .{360}")
		trusted := r.join("127.0.0.1", "01000000")
		for first := 0; first < maxPeers; first += 10_000 {
			trusted.sends(inventedPeers(first, 10_000))
		}
		r.dropped("table_full", 1)
		r.counts("peers", maxPeers)
		if _, kept := r.peers.entries[netip.MustParseAddrPort("192.0.2.1:6000")]; !kept {
			t.Error("the honest peer is gone")
		}
	})
}

func TestBansAreBounded(t *testing.T) {
	g := newConnTable()
	for i := range maxBans + 10 {
		g.ban(netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}))
	}
	if _, bans := g.count(); bans != maxBans {
		t.Errorf("%d bans", bans)
	}
}

func TestOnlyPeersThatAnsweredAreHandedOut(t *testing.T) {
	const nobody, onlyBob = "08000000 47495650 00000000", "0e000000 47495650 01000000 0b0200c0 a616"
	var dialled sync.Map
	cfg := Config{Dial: func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
		dialled.Store(addr.String(), true)
		if addr.Addr().String() != bob {
			return refuse(ctx, addr)
		}
		return introduceAndClose(ctx, addr)
	}}
	withRig(t, cfg, func(t *testing.T, r *rig) {
		r.connect(bob).sends(intro2014).hears(ours2014)
		r.connect(alice).sends(intro2014, givp, getp).hears(ours2014, nobody).waits(time.Minute).sends(getp).hears(onlyBob)
		for addr := range dialled.Range {
			if addr != alice+":5798" && addr != bob+":5798" {
				t.Errorf("with no seed, it dialled %s, which is no caller", addr)
			}
		}
	})
}

func TestDialsKeepThePace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dials atomic.Int32
		r := &rig{t: t, incoming: make(chan net.Conn)}
		r.Node = Start(pipeListener(r.incoming), Config{
			Seeds: seedsInEachScope[:1], Pacer: pace.New(clockwork.NewRealClock(), nil), Logger: slog.New(slog.DiscardHandler),
			Dial: func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
				if addr != seedsInEachScope[0] {
					dials.Add(1)
				}
				return refuse(ctx, addr)
			},
		})
		defer r.Close()
		var ports []netip.AddrPort
		for port := range uint16(100) {
			ports = append(ports, netip.AddrPortFrom(netip.MustParseAddr(bob), 2000+port))
		}
		r.join(alice, "01000000").sends(hex.EncodeToString(peersMessage(ports))).waits(time.Minute)
		if got := dials.Load(); got != 3 {
			t.Errorf("%d dials to one address in a minute", got)
		}
	})
}

func TestDialling(t *testing.T) {
	var mu sync.Mutex
	var dialled []string
	var seed *remote
	cfg := Config{Seeds: []netip.AddrPort{netip.MustParseAddrPort("10.0.0.1:6000")}}
	cfg.Dial = func(_ context.Context, addr netip.AddrPort) (conn net.Conn, err error) {
		mu.Lock()
		defer mu.Unlock()
		dialled = append(dialled, addr.String())
		if len(dialled) != 2 {
			return nil, errors.New("refused")
		}
		seed, conn = newRemote(t, "10.0.0.1")
		return conn, nil
	}
	withRig(t, cfg, func(t *testing.T, _ *rig) {
		check := func(after time.Duration, want ...string) {
			t.Helper()
			time.Sleep(after)
			mu.Lock()
			defer mu.Unlock()
			if !slices.Equal(dialled, want) {
				t.Fatalf("dialled %v, want %v", dialled, want)
			}
		}
		const first, learnt = "10.0.0.1:6000", "10.1.2.3:5798" // and never the public one
		check(seedRest, first)
		check(2*dialEvery+instant, first, first)
		seed.sends("0e000000 494e5452 78563412 7017 01000000").hears(ours2014, getp).sends(givp)
		check(peerRest, first, first, learnt)
		check(4*dialEvery, first, first, learnt, learnt)
		seed.waits(20*time.Minute).hears(ping, getp)
	})
}
