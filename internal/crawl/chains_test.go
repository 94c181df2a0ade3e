package crawl

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

func TestChainsKeepToPortsPerIPAndShareAmongNamedClients(t *testing.T) {
	g := NewGraph("discv5")
	add := func(host byte, chain, agent string) {
		addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, host}), 9000)
		rec := record.Record{Addr: node.At(addr), ID: fmt.Sprint("n", g.Len()), Status: record.OK, Agent: agent}
		rec.Addrs, rec.Chain = []string{addr.String()}, chain
		g.add(rec)
	}
	for host, agent := range []string{"Geth/v1", "Geth/v2", "Geth/v2", "reth/v1", "", ""} {
		add(byte(1+host), "eth:1", agent)
	}
	for range 100 {
		add(99, "eth:2", "")
	}

	s := g.counts(true).Summary
	lines := func() (lines []string) {
		for _, c := range s.ChainsBySize() {
			lines = append(lines, fmt.Sprint(c.ID, ": ", c.Size(), ", ", c.ClientShares()))
		}
		return lines
	}
	s.Size = &size.Size{Basis: size.Exact}
	if got := lines(); !slices.Equal(got, []string{"eth:2: 8, none from 8 of 8", "eth:1: 6, Geth 75%, reth 25%; none from 2 of 6"}) {
		t.Errorf("a full crawl: %q", got)
	}
	s.Size, s.ChainSizes = &size.Size{Basis: size.Estimate}, map[string]Estimate{"eth:1": {Nodes: 1200, Low: 900, High: 1500}}
	if got := lines(); !slices.Equal(got, []string{
		"eth:1: 1,200 (900 to 1,500), Geth 75%, reth 25%; none from 2 of 6", "eth:2: at least 8, none from 8 of 8",
	}) {
		t.Errorf("a sample: %q", got)
	}
}
