package strict

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/wire"
)

const (
	vendor, table = "31 01 00", "30 01 00"

	hopsFlowOf = "42454152 0400 0100"
	supported  = "00000000 0000 0000 0000"
	reset      = "00 40000000 02"
)

var (
	emptyPatch  = "01 01 01 00 04" + strings.Repeat("00", 32)
	filledPatch = "01 01 01 00 04 f0" + strings.Repeat("00", 31)
)

// useful sends a table that gives no cause to evict the link.
func (p *peer) useful() *peer { return p.sends(table, reset).sends(table, filledPatch) }

func TestHopsFlow(t *testing.T) {
	for name, c := range map[string]struct {
		headers, value string
		lasts          time.Duration
		end, offences  string
	}{
		"3":              {asUltrapeer, "03", time.Hour, "405 after 10m0s", "low_hops_flow=1"},
		"4":              {asUltrapeer, "04", time.Hour, "", ""},
		"0 for 70%":      {asUltrapeer, "00", 7 * time.Minute, "", ""},
		"0 for more":     {asUltrapeer, "00", 7*time.Minute + time.Second, "405 after 10m0s", "low_hops_flow=1"},
		"2, from a leaf": {asLeaf, "02", time.Hour, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, twoTier, func(r *rig) {
				p := r.link(r.find(gtk, true), c.headers, deflating).useful()
				p.sends(vendor, hopsFlowOf+c.value).waits(c.lasts).sends(vendor, hopsFlowOf+"ff").waits(time.Hour).ended(c.end)
				r.offences(c.offences)
			})
		})
	}
}

func TestAlivePings(t *testing.T) {
	for _, c := range []struct {
		headers string
		pings   int
		end     string
	}{{asUltrapeer, 6, "406 after 2m21s"}, {asLeaf, 4, "406 after 10m1s"}} {
		withRig(t, twoTier, func(r *rig) {
			p := r.link(r.find(gtk, true), c.headers, deflating).useful()
			p.with(func() { p.mute = true }).waits(time.Hour).ended(c.end)
			if pings := p.take(wire.TypePing); len(pings) != c.pings || pings[0].TTL() != 1 {
				t.Errorf("got the pings %x", pings)
			}
			r.offences("unanswered_pings=1")
		})
	}
}

func TestEviction(t *testing.T) {
	const never, atOnce, ultrapeer, leaf = -1, 0, 10 * time.Minute, 5 * time.Minute
	chatter := func(p *peer) {
		for range 50 {
			p.sends("00 01 00", "")
		}
	}
	for name, c := range map[string]struct {
		first, third string
		act          func(*peer)
		grace        time.Duration
		offences     string
	}{
		"a useful ultrapeer":      {asUltrapeer, deflating, func(p *peer) { p.useful() }, never, ""},
		"no table":                {asUltrapeer, deflating, func(*peer) {}, ultrapeer, ""},
		"an empty table":          {asUltrapeer, deflating, func(p *peer) { p.sends(table, reset).sends(table, emptyPatch) }, ultrapeer, ""},
		"an empty table, updated": {asUltrapeer, deflating, func(p *peer) { p.sends(table, reset).sends(table, emptyPatch).sends(table, emptyPatch) }, never, ""},
		"an unannounced table":    {"Accept-Encoding: deflate\r\n", deflating, func(p *peer) { p.useful() }, ultrapeer, "unannounced_route_table=2"},
		"sends no deflate":        {asUltrapeer, "", func(p *peer) { p.useful() }, ultrapeer, ""},
		"takes no deflate":        {"X-Ultrapeer-Query-Routing: 0.1\r\n", deflating, func(p *peer) { p.useful() }, atOnce, ""},
		"no Messages Supported":   {asUltrapeer + "Vendor-Message: 0.1\r\n", deflating, func(p *peer) { chatter(p.useful()) }, atOnce, "no_messages_supported=1"},
		"Messages Supported":      {asUltrapeer + "Vendor-Message: 0.1\r\n", deflating, func(p *peer) { chatter(p.useful().sends(vendor, supported)) }, never, ""},
		"a useful leaf":           {asLeaf, "", func(p *peer) { p.useful() }, never, ""},
		"a leaf's empty table":    {asLeaf, "", func(p *peer) { p.sends(table, reset).sends(table, emptyPatch) }, leaf, ""},
		"a leaf without files":    {asLeaf, "", func(p *peer) { p.useful().with(func() { p.files = 0 }) }, leaf, ""},
		"a leaf's Hops Flow of 1": {asLeaf, "", func(p *peer) { p.useful().sends(vendor, hopsFlowOf+"01") }, leaf, ""},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, twoTier, func(r *rig) {
				n := r.find(gtk, true)
				p := r.link(n, c.first, c.third)
				c.act(p)
				want := ""
				if every := r.server.node(n, r.from).newcomerEvery(); c.grace != never {
					want = fmt.Sprint("202 after ", max((c.grace+every-1)/every, 1)*every)
				}
				p.waits(time.Hour).ended(want)
				r.offences(c.offences)
			})
		})
	}
}

func TestRouteTables(t *testing.T) {
	for name, c := range map[string]struct {
		messages       []string
		gtk, wireShare bool
	}{
		"the smallest for all": {[]string{reset, emptyPatch}, true, true},
		"in two parts":         {[]string{"00 08000000 02", "01 01 02 00 04 0000", "01 02 02 00 04 0000"}, true, true},
		"deflated":             {[]string{"00 08000000 02", "01 01 01 01 04 789c63606060000000040001"}, true, true},
		"one bit a slot":       {[]string{"00 08000000 02", "01 01 01 00 01 00"}, true, false},
		"4 slots":              {[]string{"00 04000000 02"}, false, false},
		"no power of two":      {[]string{"00 41000000 02"}, false, false},
		"no RESET":             {[]string{emptyPatch}, false, false},
		"too short a patch":    {[]string{reset, "01 01 01 00 04 00"}, false, false},
		"out of order":         {[]string{"00 08000000 02", "01 02 02 00 04 0000"}, false, false},
	} {
		for client, want := range map[*Client]bool{gtk: c.gtk, wireShare: c.wireShare} {
			withRig(t, twoTier, func(r *rig) {
				p := r.link(r.find(client, true), asUltrapeer, "")
				for _, message := range c.messages {
					p.sends(table, message)
				}
				if got := r.network.Offences()[badTable] == 0; got != want {
					t.Errorf("%s: %s accepts it: %v", name, client.Code, got)
				}
			})
		}
	}
}

func FuzzRouteTable(f *testing.F) {
	f.Add([]byte("\x00\x08\x00\x00\x00\x02"), []byte("\x01\x01\x01\x00\x04\xf0\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var table routeTable
		table.read(first, gtk)
		table.read(second, gtk)
		if table.filled > table.slots || table.slots > maxSlots {
			t.Errorf("%d of %d slots are filled", table.filled, table.slots)
		}
	})
}

func (p *peer) pongs(want int) {
	p.t.Helper()
	if got := len(p.take(wire.TypePong)); got != want {
		p.t.Errorf("%d pongs, want %d", got, want)
	}
}

func TestPings(t *testing.T) {
	const alive, neighbours, flood = "00 01 00", "00 02 00", "00 07 00"
	withRig(t, topology.TwoTier(1200, 1), func(r *rig) {
		n := r.find(gtk, true)
		ultrapeers, _ := r.server.node(n, r.from).neighbours()
		p := r.link(n, asUltrapeer, "")
		p.sends(flood, "").pongs(11)
		p.sends(alive, "").sends(neighbours, "").pongs(1 + len(ultrapeers))
		p.waits(3*time.Second).sends(flood, "").pongs(11)
		r.offences("")
		p.waits(2999*time.Millisecond).sends(flood, "").pongs(0)
		r.link(n, asLeaf, "").sends(flood, "").waits(59*time.Second).sends(flood, "").pongs(11)
		r.offences("pinged_too_often=2")

		n = r.find(wireShare, true)
		_, leaves := r.server.node(n, r.from).neighbours()
		p = r.link(n, asUltrapeer, "")
		p.sends(flood, "").sends(alive, "").pongs(1)
		p.waits(6*time.Second).sends(flood, "").sends(neighbours, "").pongs(7)
		p.waits(2500*time.Millisecond).sends(neighbours, "").pongs(len(leaves))
		r.offences("pinged_too_often=3")
	})
}

func TestCachedPongsAreStale(t *testing.T) {
	withRig(t, must(topology.Read(strings.NewReader("a b\n"))), func(r *rig) {
		dead := r.network.Node(1)
		dead.Kill()
		pongs := r.link(r.network.Node(0), asUltrapeer, "").sends("00 07 00", "").take(wire.TypePong)
		if len(pongs) != 2 || must(wire.ParsePong(pongs[1].Payload())).Addr != dead.Addr() {
			t.Errorf("got %x", pongs)
		}
	})
}

// paths counts as real nodes do, by following each path.
func paths(n, from sim.Node, hops int) uint64 {
	count := uint64(1)
	if hops == 0 || n.IsLeaf() {
		return count
	}
	for next := range n.Neighbours() {
		if next != from && !next.Dead() {
			count += paths(next, n, hops-1)
		}
	}
	return count
}

func TestHSEPCountsEachPath(t *testing.T) {
	for _, graph := range []*topology.Graph{topology.HeavyTailed(30, 1), topology.TwoTier(36, 1)} {
		withRig(t, graph, func(r *rig) {
			n := r.network.Node(0)
			p := r.link(n, asUltrapeer+"X-Features: HSEP/0.2\r\n", deflating).useful()
			for _, victim := range slices.Collect(n.Neighbours())[:2] {
				tables := p.take(wire.TypeHSEP)
				if len(tables) != 1 {
					r.t.Fatalf("%d tables", len(tables))
				}
				for hops, got := range must(wire.ParseHSEP(tables[0].Payload(), false)) {
					if want := paths(n, n, hops); got != (wire.Triple{Nodes: want, Files: want, KiB: 2 * want}) {
						t.Errorf("within %d hops: %v, want %d nodes", hops, got, want)
					}
				}
				victim.Kill()
				p.waits(time.Hour)
			}
		})
	}
}
