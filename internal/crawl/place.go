package crawl

import (
	"net/netip"
	"strconv"

	"github.com/horizond/horizond/internal/crawl/record"
)

// Locator returns where an IP address is.
type Locator func(netip.Addr) record.Place

// locate gives rec its place, and counts that if the node answered. Without a
// locator, a record from a file keeps the place that it has.
func (g *Graph) locate(rec *record.Record) {
	if g.Locate != nil {
		rec.Place = g.Locate(rec.Addr.IP())
	} else if rec.Place == (record.Place{}) {
		return
	}
	if g.summary.Countries == nil {
		g.summary.Countries, g.summary.ASNs = map[string]int{}, map[string]int{}
	}
	if !rec.Status.Alive() {
		return
	}
	if rec.Country != "" {
		g.summary.Countries[rec.Country]++
	}
	if rec.ASN != 0 {
		g.summary.ASNs[strconv.FormatUint(uint64(rec.ASN), 10)]++
	}
}
