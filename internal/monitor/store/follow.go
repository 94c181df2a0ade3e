package store

import (
	"context"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/size"
)

// firstSampleAfter gives the first links time to open.
const firstSampleAfter = 2 * time.Second

// Follow records a sample of p in every step until stop, and each of its crawls.
func (h *history) Follow(p monitor.Sources) (stop func()) {
	p.Networks.Subscribe(h.RecordCrawl)
	return background(func(ctx context.Context) { h.follow(ctx, p) })
}

func (h *history) follow(ctx context.Context, p monitor.Sources) {
	before, then := totals(p), time.Now()
	for wait := firstSampleAfter; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		values, after, now := gauges(p), totals(p), time.Now()
		for name, total := range after {
			values[name+"_per_second"] = max(total-before[name], 0) / now.Sub(then).Seconds()
		}
		h.Record(now, values)
		before, then = after, now
		// A ticker would drift across the steps' edges, and leave some of them empty.
		wait = max(time.Until(now.Truncate(sampleEvery).Add(sampleEvery)), time.Second)
	}
}

func gauges(p monitor.Sources) Values {
	s := p.Engine.Snapshot()
	v := Values{"links": float64(s.Links.Total), "direct.nodes": float64(s.Direct.Nodes), "saturated": 0}
	for name, c := range map[string]counters.Counts{"direct": s.Direct.Counts, "reported": s.Reported, "at_least": s.AtLeast, "horizon": s.Horizon} {
		v[name+".sharing"] = float64(c.Sharing)
		v[name+".bearshare"] = float64(c.BearShare)
		v[name+".authenticated"] = float64(c.Authenticated)
	}
	if s.Saturated {
		v["saturated"] = 1
	}
	if n := len(s.HSEP); n > 0 {
		v["hsep.nodes"] = float64(s.HSEP[n-1].Nodes)
	}
	for _, network := range p.Networks.All() {
		for name, count := range network.Counts {
			v["network."+network.Name+"."+name] = float64(count)
		}
		if network.IsCurrent() { // a failed crawl leaves a gap
			addSize(v, network.Name, network.Size())
		}
	}
	if p.Fleet != nil {
		if fleet := p.Fleet.Status(); fleet.Connected {
			v["fleet.nodes"], v["fleet.members"] = float64(fleet.Nodes), float64(len(fleet.Members))
		}
	}
	return v
}

// totals returns the figures that only grow, and are recorded as rates.
func totals(p monitor.Sources) Values {
	s, v := p.Engine.Snapshot(), Values{}
	for _, loop := range s.Loops {
		v["messages.in"] += float64(monitor.Traffic(loop.In).Messages)
		v["messages.out"] += float64(monitor.Traffic(loop.Out).Messages)
	}
	for _, count := range s.Drops {
		v["drops"] += float64(count)
	}
	for _, network := range p.Networks.All() {
		for _, count := range network.Drops {
			v["network."+network.Name+".drops"] += float64(count)
		}
	}
	return v
}

func crawlValues(c crawl.Summary) Values {
	prefix := "crawl." + c.Network + "."
	v := Values{prefix + "discovered": float64(c.Discovered), prefix + "reachable": float64(c.Reachable)}
	if c.Estimate != nil {
		v[prefix+"estimate"] = float64(c.Estimate.Nodes)
	}
	addSize(v, c.Network, c.Size)
	return v
}

func addSize(v Values, network string, s *size.Size) {
	if s == nil {
		return
	}
	prefix := "size." + network + "."
	v[prefix+"nodes"], v[prefix+"low"] = float64(s.Nodes), float64(s.Low)
	if s.High != nil {
		v[prefix+"high"] = float64(*s.High)
	}
}
