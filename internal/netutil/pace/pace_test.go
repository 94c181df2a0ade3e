package pace

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/netutil/scope"
)

var (
	node      = netip.MustParseAddrPort("[2001:db8::1]:1")
	sameHost  = netip.MustParseAddrPort("[2001:db8::2]:2")
	otherHost = netip.MustParseAddrPort("[2001:db8:0:1::1]:1")
)

func wantWait(t *testing.T, what string, got, want time.Duration) {
	t.Helper()
	if got != want {
		t.Errorf("%s: wait %v, want %v", what, got, want)
	}
}

// The peer's side is gtk-gnutella's counter, which sees each handshake a little late.
func TestNoSequenceOfHandshakesEarnsABan(t *testing.T) {
	clock, random := clockwork.NewFakeClock(), rand.New(rand.NewPCG(1, 2))
	p, last := New(clock, nil), clock.Now()
	counter, allowed := 0.0, 0
	for range 20_000 {
		clock.Advance(time.Duration(random.IntN([]int{1, 10, 100}[random.IntN(3)])) * time.Second)
		if p.Take([]netip.AddrPort{node, sameHost}[random.IntN(2)], random.IntN(2) == 0) > 0 {
			continue
		}
		allowed++
		seen := clock.Now().Add(time.Duration(random.IntN(4)) * time.Second)
		if seen.Before(last) {
			seen = last
		}
		counter, last = max(counter-seen.Sub(last).Seconds()/30, 0)+1, seen
		if counter > 2 {
			t.Fatalf("banned after %d handshakes", allowed)
		}
	}
	if allowed < 2000 {
		t.Errorf("only %d handshakes", allowed)
	}
}

func TestCrawlsAndReturns(t *testing.T) {
	clock := clockwork.NewFakeClock()
	p := New(clock, nil)
	for range 5 {
		wantWait(t, "after a failed dial", p.Take(node, Crawl), 0)
		p.Return(node, Crawl)
	}
	wantWait(t, "the first crawl", p.Take(node, Crawl), 0)
	wantWait(t, "the second", p.Take(node, Crawl), CrawlEvery)
	wantWait(t, "a link", p.Take(node, Handshake), 0)
	wantWait(t, "another port", p.Take(sameHost, Crawl), HandshakeEvery)
	wantWait(t, "another host", p.Take(otherHost, Crawl), 0)
	clock.Advance(CrawlEvery)
	wantWait(t, "in time", p.Take(node, Crawl), 0)
}

func TestBackOffDoublesToAnHour(t *testing.T) {
	clock := clockwork.NewFakeClock()
	p := New(clock, nil)
	for _, minutes := range []time.Duration{5, 10, 20, 40, 60, 60} {
		p.BackOff(node.Addr())
		p.BackOff(node.Addr())
		wait := p.Take(sameHost, Handshake)
		wantWait(t, "after a 429", wait, minutes*time.Minute+margin)
		clock.Advance(wait)
	}
	clock.Advance(time.Hour)
	wantWait(t, "an hour later", p.Take(node, Handshake), 0)
	p.BackOff(node.Addr())
	wantWait(t, "it starts again", p.Take(node, Handshake), firstBackOff+margin)
}

func TestTrustedAddressesAreExempt(t *testing.T) {
	for _, p := range []*Pacer{nil, New(clockwork.NewFakeClock(), scope.Prefixes{netip.MustParsePrefix("2001:db8::/64")})} {
		for range 5 {
			p.BackOff(node.Addr())
			wantWait(t, "trusted", p.Take(node, Crawl), 0)
		}
	}
}

func TestAFullPacerWaitsAndForgetsNothingEarly(t *testing.T) {
	clock := clockwork.NewFakeClock()
	p := New(clock, nil)
	p.limit = 2
	p.Take(node, Crawl)
	wantWait(t, "while full", p.Take(otherHost, Handshake), sweepEvery)
	clock.Advance(CrawlEvery)
	wantWait(t, "once entries have expired", p.Take(otherHost, Handshake), 0)
	if entries := len(p.hosts) + len(p.nextCrawl); entries != 1 {
		t.Errorf("%d entries", entries)
	}
}
