package daemon

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor"
)

const recountHopsEvery = 2 * time.Second

// hopCounter counts the nodes at each hop from this node, through its present
// links and the lists that a full crawl saw.
type hopCounter struct {
	daemon *Daemon
	crawl  *crawl.Crawl
	ended  time.Time

	links   []netip.AddrPort // as of the latest count
	counted bool
}

func (h *hopCounter) update() {
	e := h.daemon.engine
	var links []netip.AddrPort
	for _, link := range e.Links(0, math.MaxInt) {
		links = append(links, cmp.Or(link.Addr, link.Remote))
	}
	if h.counted && slices.Equal(links, h.links) {
		return
	}
	h.links, h.counted = links, true
	var hops *monitor.Hops
	if len(links) > 0 {
		hops = &monitor.Hops{Time: h.ended, Nodes: h.crawl.Hops(cmp.Or(e.Snapshot().Address, e.Addr()), links)}
	}
	h.daemon.networks.SetHops(hops)
}
