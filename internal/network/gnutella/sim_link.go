package gnutella

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/wire"
)

const (
	sendBatch = 32 << 10

	// What today's clients do.
	cachedPongs = 10
	cacheHops   = 3
	searchEvery = 200 * time.Millisecond
	hsepEvery   = 30 * time.Second

	typeQuery wire.Type = 0x80
)

var (
	modernTypes  = []wire.VendorType{wire.VendorHopsFlow}
	classicTypes = []wire.VendorType{wire.VendorHopsFlow, wire.VendorHorizonPing, wire.VendorHorizonPong, wire.VendorUltraPong, wire.VendorUltraPing}
)

// link is a servent's side of an open link. It answers in the order of the requests.
type link struct {
	servent
	conn    *client.Conn
	sending sync.Mutex
}

func (l *link) run() {
	if l.conn.Remote.Get("Vendor-Message") != "" {
		types := classicTypes
		if l.modern {
			types = modernTypes
		}
		l.send(wire.AppendSupported(nil, wire.NewGUID(), types))
	}
	if l.modern {
		done := make(chan struct{})
		defer close(done)
		l.Go(func() { l.chatter(done) })
	}
	for {
		f, err := l.conn.Receive()
		switch {
		case err != nil:
			return
		case f.Type() == wire.TypePing:
			l.answerPing(f)
		case f.Type().IsVendor() && !l.modern:
			l.answerVendor(f)
		}
	}
}

// send leaves a failure for Receive to find.
func (l *link) send(messages []byte) bool {
	l.sending.Lock()
	defer l.sending.Unlock()
	return l.conn.Send(messages) == nil
}

// answerPing sends the pongs that a flood would bring back. A modern node sends
// a few from its cache instead, unless the ping is a crawler's.
func (l *link) answerPing(ping wire.Frame) {
	reach := max(int(ping.TTL())-1, 0)
	var out []byte
	if l.modern && reach > 1 {
		out = l.appendPong(out, ping, 0, l.Node)
		for _, s := range l.sample(min(reach, cacheHops), cachedPongs, func(hop int, _ sim.Node) bool { return hop > 0 }) {
			out = l.appendPong(out, ping, s.hop, s.node)
		}
		l.send(out)
		return
	}
	for hop, node := range l.View(reach) {
		if len(out) >= sendBatch {
			if !l.send(out) {
				return
			}
			out = out[:0]
		}
		out = l.appendPong(out, ping, hop, node)
	}
	l.send(out)
}

func (l *link) appendPong(dst []byte, ping wire.Frame, hop int, node sim.Node) []byte {
	return wire.AppendPong(dst, ping.GUID(), 1, uint8(hop), l.Pong(node))
}

func (l *link) answerVendor(f wire.Frame) {
	switch kind, body, _ := wire.ParseVendor(f); kind {
	case wire.VendorHorizonPing:
		if ttl, err := wire.ParseHorizonPing(body); err == nil {
			l.send(wire.AppendHorizonPong(nil, f.GUID(), l.horizon(int(ttl)), ttl))
		}
	case wire.VendorUltraPing:
		if ping, err := wire.ParseUltraPing(body); err == nil {
			l.send(l.ultraPong(f.GUID(), ping))
		}
	}
}

func (l *link) horizon(ttl int) wire.HorizonPong {
	rows := make([]wire.HorizonRow, min(ttl, wire.MaxHorizonRows))
	for hop, node := range l.View(len(rows) - 1) {
		s := l.population.servent(node)
		if files, _ := s.library(); files > 0 {
			rows[hop].Sharing++
		}
		if s.vendor.code == "BEAR" {
			rows[hop].BearShare++
		}
	}
	return wire.NewHorizonPong(rows)
}

func (l *link) ultraPong(guid wire.GUID, ping wire.UltraPing) []byte {
	const usualTTL = 7
	flags := func(node sim.Node) wire.Flags { return l.population.servent(node).flags() }
	matches := func(hop int, node sim.Node) bool { return hop > 0 && ping.Matches(uint8(hop), flags(node)) }
	var items wire.UltraPong
	for _, s := range l.sample(usualTTL, int(ping.Max), matches) {
		items = wire.AppendUltraItem(items, wire.UltraItem{Addr: s.node.Addr(), Hops: uint8(s.hop), Flags: flags(s.node)})
	}
	return wire.AppendUltraPong(nil, guid, items)
}

type sighting struct {
	hop  int
	node sim.Node
}

// sample picks up to size of the matching nodes in view, at random.
func (l *link) sample(maxHop, size int, matches func(hop int, node sim.Node) bool) []sighting {
	var picked []sighting
	seen := 0
	for hop, node := range l.View(maxHop) {
		if !matches(hop, node) {
			continue
		}
		seen++
		if seen <= size {
			picked = append(picked, sighting{hop, node})
		} else if i := rand.IntN(seen); i < size {
			picked[i] = sighting{hop, node}
		}
	}
	return picked
}

// chatter sends what today's clients send unasked: HSEP, and searches.
func (l *link) chatter(done <-chan struct{}) {
	var lastTable wire.HSEP
	wantsHSEP := l.conn.Remote.HasToken("X-Features", "HSEP/0.2")
	for tick, ticks := 0, time.Tick(searchEvery); ; tick++ {
		out := wire.AppendFrame(nil, wire.Header{GUID: wire.NewGUID(), Type: typeQuery, TTL: 2, Hops: 2}, []byte("\x00\x80free software\x00"))
		if wantsHSEP && tick%int(hsepEvery/searchEvery) == 0 {
			if table := l.hsep(); table != lastTable {
				out, lastTable = wire.AppendHSEP(out, wire.NewGUID(), table), table
			}
		}
		l.send(out)
		select {
		case <-ticks:
		case <-done:
			return
		}
	}
}

func (l *link) hsep() wire.HSEP {
	var table wire.HSEP
	reach := wire.HSEPRows - 1
	if l.IsLeaf() {
		reach = 0
	}
	for hop, node := range l.View(reach) {
		files, kib := l.population.servent(node).library()
		for row := hop; row < len(table); row++ {
			table[row].Nodes++
			table[row].Files += uint64(files)
			table[row].KiB += uint64(kib)
		}
	}
	return table
}
