package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/horizond/horizond/engine"
)

const pollEvery = 20 * time.Millisecond

// engineConfig is that of a server with the node's links. The node makes way for it.
func (d *Demo) engineConfig() engine.Config {
	d.self.Kill()
	cfg := engine.DefaultConfig()
	cfg.Listen = "127.0.0.1:0"
	for neighbour := range d.self.Neighbours() {
		cfg.Peers = append(cfg.Peers, neighbour.Addr().String())
	}
	return cfg
}

// Horizon runs a server until all of its links have answered, and returns what it saw.
func (d *Demo) Horizon(ctx context.Context) (*engine.Snapshot, error) {
	cfg := d.engineConfig()
	defer d.self.Revive()
	cfg.PingEvery, cfg.ExpireAfter = 12*time.Hour, 24*time.Hour // one round, however long it takes
	server, err := engine.Start(cfg)
	if err != nil {
		return nil, err
	}
	defer server.Close()
	if err := awaitReports(ctx, server, len(cfg.Peers)); err != nil {
		return nil, err
	}
	// The next snapshot may have been begun too early; the one after it was not.
	snap := server.Snapshot()
	for renewals := 0; renewals < 2 && ctx.Err() == nil; time.Sleep(pollEvery) {
		if next := server.Snapshot(); next != snap {
			snap, renewals = next, renewals+1
		}
	}
	return snap, ctx.Err()
}

// awaitReports relies on the order of a link: the server sends its Horizon Ping
// after its ping, so a node's report follows the last of its pongs.
func awaitReports(ctx context.Context, server *engine.Engine, want int) error {
	var lastMessages uint64
	for lastNews := time.Now(); ctx.Err() == nil; time.Sleep(pollEvery) {
		var messages uint64
		reports := 0
		for _, link := range server.Links(0, want) {
			messages += link.In.Messages
			if link.Report != nil {
				reports++
			}
		}
		switch {
		case reports == want:
			return nil
		case messages != lastMessages:
			lastMessages, lastNews = messages, time.Now()
		case time.Since(lastNews) > stallAfter:
			return fmt.Errorf("only %d of %d links answered; is `ulimit -n` more than twice that?", reports, want)
		}
	}
	return ctx.Err()
}
