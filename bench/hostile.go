package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/compare"
	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

const (
	hostileLinks    = 32
	hostilePipeline = 128
	// A hostile link breaks the protocol, and connects again, after this many writes.
	writesPerHostileLink = 64
)

// hostile compares honest links' latency alone and beside peers that offer as
// many messages as they do.
func (b *bench) hostile(ctx context.Context) error {
	top, err := b.topRate(ctx)
	if err != nil {
		return err
	}
	var alone, beset []float64
	for range b.slowRounds() {
		before, after, err := b.hostileRound(ctx, top/4)
		if err != nil {
			return err
		}
		alone, beset = append(alone, before), append(beset, after)
	}
	b.report.add(fmt.Sprintf("p99 at a quarter of the top mixed rate (%.2f M/s)", top/4/million), "µs", alone...)
	b.report.add("the same beside as much hostile load, over that", "×", compare.Quotients(beset, alone)...)
	return nil
}

func (b *bench) hostileRound(ctx context.Context, rate float64) (alone, beset float64, err error) {
	s, err := b.serve(ctx, million, "--trust", "127.0.0.1")
	if err != nil {
		return 0, 0, err
	}
	defer s.Kill()
	cfg := b.load(asServer(s), allFour)
	cfg.Rate, cfg.Duration = rate, tailWindow
	measure := func(p99 *float64) error {
		result, err := run(ctx, cfg)
		*p99 = float64(result.Latency.P99)
		return err
	}
	if err := measure(&alone); err != nil {
		return 0, 0, err
	}
	writes := hostileWrites()
	err = during(ctx, func(ctx context.Context) error {
		var peers errgroup.Group
		every := time.Duration(hostileLinks * hostilePipeline / rate * float64(time.Second))
		for i := range hostileLinks {
			h := hostilePeer{number: i, target: s.Addr, writes: writes, every: every, due: time.Now().Add(rand.N(every))}
			peers.Go(func() error { return h.run(ctx) })
		}
		return peers.Wait()
	}, func() error { return measure(&beset) })
	return alone, beset, err
}

// hostileWrites mixes, in equal parts, requests for the largest answers, invented
// peers, impossible reports and malformed messages.
func hostileWrites() [][]byte {
	writes := make([][]byte, 1024)
	lie := wire.NewHorizonPong([]wire.HorizonRow{{Sharing: 4e9}})
	for i := range writes {
		var w []byte
		for range hostilePipeline / 4 {
			w = wire.AppendUltraPing(w, wire.GUID{}, wire.UltraPing{Max: wire.MaxUltraItems})
			var items wire.UltraPong
			for range 20 {
				ip := netip.AddrFrom4([4]byte{127, 150, byte(rand.Uint32()), byte(rand.Uint32())})
				items = wire.AppendUltraItem(items, wire.UltraItem{Addr: netip.AddrPortFrom(ip, rand.N[uint16](60_000)), Hops: rand.N[uint8](7)})
			}
			w = wire.AppendUltraPong(w, wire.GUID{}, items)
			w = wire.AppendHorizonPong(w, wire.GUID{}, lie, 1)
			w = wire.AppendVendor(w, wire.GUID{}, wire.VendorUltraPong, []byte{0xff})
		}
		writes[i] = w
	}
	return writes
}

// hostilePeer writes on a schedule from an address of its own, and never reads.
type hostilePeer struct {
	number int
	target string
	writes [][]byte
	every  time.Duration
	due    time.Time
}

func (h *hostilePeer) run(ctx context.Context) error {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 9, byte(h.number+1))}}
	for ctx.Err() == nil {
		raw, err := dialer.DialContext(ctx, "tcp", h.target)
		if err != nil {
			return err
		}
		conn, err := client.Open(ctx, raw, handshake.Options{})
		if err != nil {
			return err
		}
		stop := netutil.Interrupt(ctx, conn)
		for n := 0; n < writesPerHostileLink && err == nil; n++ { // being cut off only makes it come back
			time.Sleep(time.Until(h.due))
			h.due = h.due.Add(h.every)
			err = conn.Send(h.writes[rand.N(len(h.writes))])
		}
		_ = conn.Send(bytes.Repeat([]byte{0xff}, wire.HeaderSize)) // a length of 4 GiB
		stop()
		_ = conn.Close()
	}
	return nil
}
