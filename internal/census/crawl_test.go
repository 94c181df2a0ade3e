package census

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

func answerAt(format string, args ...any) record.Record {
	return record.Record{Addr: node.At(netip.MustParseAddrPort(fmt.Sprintf(format, args...))), Status: record.OK}
}

func TestACrawlCountsWhatItsSizeCounts(t *testing.T) {
	var c Crawl
	for i := 200; i > 0; i-- {
		c.Visits.Add(answerAt("192.0.2.1:%d", i))
		c.Visits.Add(answerAt("127.0.0.1:%d", i))
		for _, rec := range []record.Record{answerAt("192.0.2.2:1"), answerAt("[2001:db8::%d]:1", i)} {
			rec.ID, rec.Addrs = fmt.Sprint("id", i, rec.Addr.IP().Is4()), []string{"announced"}
			c.Visits.Add(rec)
			rec.Status = record.Unreachable // at an address that it had earlier
			c.Visits.Add(rec)
		}
		c.Visits.Add(record.Record{Addr: node.Named(fmt.Sprint(i, ".onion:8333")), Status: record.Busy})
	}
	for _, rec := range []record.Record{answerAt("[2001:db8:1::1]:1"), answerAt("192.0.2.3:1")} {
		rec.HostID = "one host"
		c.Visits.Add(rec)
	}
	c.Finish(true, nil, 8)
	if want := 8 + 200 + 8 + 8 + 200 + 1; c.Counts.Up != want || c.Visits.Len() != want {
		t.Errorf("%d are up in %d visits, want %d", c.Counts.Up, c.Visits.Len(), want)
	}
	for port, want := range map[int]bool{1: true, 8: true, 9: false} {
		if answered, _ := c.Visits.Find(answerAt("192.0.2.1:%d", port).Addr); answered != want {
			t.Errorf("port %d counts: %t", port, answered)
		}
	}
}

func TestASampleSplitsItsEstimate(t *testing.T) {
	var c Crawl
	for i := range 300 {
		rec := answerAt("192.0.%d.%d:1", i/256, i%256)
		rec.Agent, rec.Protocols = fmt.Sprintf("%c/1.%d", "AAB"[i%3], i), []string{"/all", "/all", fmt.Sprint("/", i%2)}
		c.Visits.Add(rec)
	}
	c.Finish(false, &size.Size{Answering: 1000, Basis: size.Estimate}, 0)
	got, sum := c.Counts, 0
	for _, nodes := range got.Versions {
		sum += nodes
	}
	if !got.Estimated || got.Up != 1000 || got.Answered != 300 || sum != 1000 || !maps.Equal(got.Clients, map[string]int{"A": 667, "B": 333}) ||
		!maps.Equal(got.Protocols, map[string]int{"/all": 1000, "/0": 500, "/1": 500}) {
		t.Errorf("the versions add up to %d in %+v", sum, got)
	}
}

func TestCountriesByName(t *testing.T) {
	for text, want := range map[string][]string{"germany": {"DE"}, "Niger": {"NE"}, "nige": {"NE", "NG"}, "Atlantis": nil} {
		if got := slices.Sorted(slices.Values(CountriesNamed(text))); !slices.Equal(got, want) {
			t.Errorf("%s is %v", text, got)
		}
	}
}
