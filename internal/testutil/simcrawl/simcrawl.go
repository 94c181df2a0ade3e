// Package simcrawl lets a crawl visit a simulation without sockets, and so on the fake clock of package synctest.
package simcrawl

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
)

// Protocol has each node list its neighbours, or nobody if it is busy.
type Protocol struct {
	Simulation *sim.Simulation
	// Latency, if set, replaces the simulation's.
	Latency func(sim.Node) time.Duration
	// Lost, if set, is asked for each contact whether the path loses it, and with which class of failure.
	Lost func() (crawl.Class, bool)

	// Visits and Probes count the contacts.
	Visits, Probes atomic.Int64
}

// Visit implements [crawl.Protocol].
func (p *Protocol) Visit(ctx context.Context, _ crawl.Dialer, n node.Node) (res crawl.Result, err error) {
	p.Visits.Add(1)
	peer, err := p.reach(ctx, n)
	if err != nil || peer.Busy() {
		return crawl.Result{Busy: true}, err
	}
	for other := range peer.Neighbours() {
		if other.IsLeaf() {
			res.Leaves = append(res.Leaves, node.At(other.Addr()))
		} else {
			res.Peers = append(res.Peers, node.At(other.Addr()))
		}
	}
	return res, nil
}

// Probe implements [crawl.Prober].
func (p *Protocol) Probe(ctx context.Context, _ crawl.Dialer, n node.Node) error {
	p.Probes.Add(1)
	_, err := p.reach(ctx, n)
	return err
}

func (p *Protocol) reach(ctx context.Context, n node.Node) (sim.Node, error) {
	peer, found := p.Simulation.At(n.Key.Addr)
	if p.Lost != nil {
		if class, lost := p.Lost(); lost {
			return peer, fail(ctx, class)
		}
	}
	if !p.Simulation.Admit() {
		return peer, fail(ctx, crawl.Timeout)
	}
	defer p.Simulation.Release()
	switch {
	case found && peer.Silent():
		return peer, fail(ctx, crawl.Timeout)
	case !found || peer.Dead():
		return peer, crawl.Refused
	}
	latency := peer.Latency()
	if p.Latency != nil {
		latency = p.Latency(peer)
	}
	if latency > 0 {
		select {
		case <-time.After(latency):
		case <-ctx.Done():
		}
	}
	return peer, ctx.Err()
}

func fail(ctx context.Context, class crawl.Class) error {
	if class == crawl.Timeout {
		<-ctx.Done()
	}
	return class
}
