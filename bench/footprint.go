package main

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/compare"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/loadgen"
	"github.com/horizond/horizond/wire"
)

const mib = 1 << 20

// memory compares caches of three sizes, each after it has been under load.
func (b *bench) memory(ctx context.Context) error {
	sizes := []int{400_000, million, 4 * million}
	servers, rates := make([]*rig.Server, len(sizes)), make([][]float64, len(sizes))
	for i, peers := range sizes {
		s, err := b.serve(ctx, peers)
		if err != nil {
			return err
		}
		defer s.Kill()
		servers[i] = s
	}
	for range b.Rounds {
		for i, s := range servers {
			result, err := run(ctx, b.load(asServer(s), loadgen.Mix{Ultra: 1}))
			if err != nil {
				return err
			}
			rates[i] = append(rates[i], result.PerCoreSecond)
		}
	}
	peaks := make([]float64, len(sizes))
	for i, s := range servers {
		cfg := b.load(asServer(s), allFour)
		cfg.Peers = sizes[i]
		if _, err := run(ctx, cfg); err != nil {
			return err
		}
		_, peak, err := s.Resident()
		if err != nil {
			return err
		}
		peaks[i] = float64(peak) / mib
		b.report.add(fmt.Sprintf("peak resident with %s peers", humanize.Comma(int64(sizes[i]))), "MiB", peaks[i])
	}
	b.report.add("memory, 4,000,000 peers over 400,000", "×", peaks[2]/peaks[0])
	b.report.add("Ultra Ping rate, 4,000,000 peers over 400,000", "×", compare.Quotients(rates[2], rates[0])...)
	return nil
}

// openIdle opens links that say one thing and then nothing.
func openIdle(ctx context.Context, addr string, n int, deflate bool) (closeAll func(), err error) {
	var conns []*client.Conn
	closeAll = func() {
		for _, conn := range conns {
			_ = conn.Close()
		}
	}
	for range n {
		conn, err := client.Dial(ctx, addr, handshake.Options{Deflate: deflate})
		if err == nil {
			conns = append(conns, conn)
			err = conn.Send(wire.AppendHorizonPong(nil, wire.GUID{}, wire.NewHorizonPong(make([]wire.HorizonRow, 7)), 7))
		}
		if err != nil {
			closeAll()
			return nil, fmt.Errorf("link %d of %d: %w", len(conns)+1, n, err)
		}
	}
	return closeAll, nil
}

func (b *bench) idle(ctx context.Context) error {
	perLink, cpu, err := b.idleCost(ctx, 15_000, false, engine.DefaultConfig().PingEvery) // which holds one round of pings
	if err != nil {
		return err
	}
	b.report.add("resident per idle link, 15,000 links", "KiB", perLink)
	b.report.add("CPU for 15,000 idle links, with their pings", "% of a core", cpu)
	perLink, _, err = b.idleCost(ctx, 1000, true, time.Second)
	if err == nil {
		b.report.add("resident per idle deflate link, 1,000 links", "KiB", perLink)
	}
	return err
}

func (b *bench) idleCost(ctx context.Context, links int, deflate bool, window time.Duration) (kibPerLink, cpuPercent float64, err error) {
	s, err := b.serve(ctx, 0)
	if err != nil {
		return 0, 0, err
	}
	defer s.Kill()
	empty, _, _ := s.Resident() // an error recurs below
	closeAll, err := openIdle(ctx, s.Addr, links, deflate)
	if err != nil {
		return 0, 0, err
	}
	defer closeAll()
	time.Sleep(100 * time.Millisecond)
	before, _ := s.CPU()
	time.Sleep(window)
	after, _ := s.CPU()
	full, _, err := s.Resident()
	return float64(full-empty) / 1024 / float64(links), 100 * (after - before).Seconds() / window.Seconds(), err
}

// pending measures the memory of handshakes that have been answered, and are never
// acknowledged. The server holds 4,096 of them, and evicts the oldest for the rest.
func (b *bench) pending(ctx context.Context) error {
	const connections = 10_000
	s, err := b.serve(ctx, 0)
	if err != nil {
		return err
	}
	defer s.Kill()
	empty, _, _ := s.Resident() // an error recurs below
	for i := range connections {
		conn, err := net.Dial("tcp", s.Addr)
		if err == nil {
			defer conn.Close()
			_ = conn.SetDeadline(time.Now().Add(patience))
			_, _ = conn.Write(setupWrites[0]) // an error recurs in the read
			_, _, err = handshake.ReadStatus(conn, 0)
		}
		if err != nil {
			return fmt.Errorf("connection %d: %w", i+1, err)
		}
	}
	_, peak, err := s.Resident()
	b.report.add("peak resident for 10,000 unfinished handshakes", "MiB", float64(peak-empty)/mib)
	return err
}
