package pool_test

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

func Example() {
	p := pool.New(1000, 6*time.Minute)
	defer p.Close()
	link := p.NewSource(netip.MustParseAddr("192.0.2.1"), 0)
	ultra := pool.Traits(wire.FlagUltrapeer)

	h := p.NewHandle()
	h.Add(link, pool.Sighting{Addr: netip.MustParseAddrPort("198.51.100.7:6346"), Hops: 2, Traits: ultra, Known: ultra})
	h.Add(link, pool.Sighting{Addr: netip.MustParseAddrPort("198.51.100.8:6346"), Hops: 2})
	h.Add(link, pool.Sighting{Addr: netip.MustParseAddrPort("10.0.0.1:6346")}) // a public peer is not believed about it
	reply := h.AppendUltraPongs(nil, link, []pool.Request{{Ping: wire.UltraPing{Max: 20, All: wire.FlagUltrapeer}}})
	h.Flush()

	_, body, _ := wire.ParseVendor(reply)
	answer, _ := wire.ParseUltraPong(body)
	fmt.Println(p.Census().Direct[3].Nodes, "peers at hop 3")
	fmt.Println(answer.Len(), "ultrapeer:", answer.Item(0).Addr)
	// Output:
	// 2 peers at hop 3
	// 1 ultrapeer: 198.51.100.7:6346
}
