package daemon

import (
	"context"
	"fmt"
	"time"

	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/profiles"
)

// startMonitor starts the history, the fleet and the page, each of which shows
// or keeps the one before.
func (d *Daemon) startMonitor(context.Context) error {
	sources := monitor.Sources{Engine: d.engine, Networks: d.networks}
	st, err := d.openStore()
	if err != nil {
		return err
	}
	if st == nil {
		st = store.InMemory(d.log)
		d.onStop(st.Close)
	}
	d.store = st
	if err := d.openCensus(st); err != nil {
		return err
	}
	sources.Census = d.census
	sources.Fleet, err = d.joinFleet()
	if err != nil {
		return err
	}
	d.onStop(st.Follow(sources))
	if d.cfg.HTTP == None {
		return nil
	}
	if err := hostport.Check("--http", d.cfg.HTTP); err != nil {
		return err
	}
	server, err := web.Start(d.cfg.HTTP, web.Config{
		Engine: d.engine, Networks: d.networks, Fleet: sources.Fleet, Census: d.census, Store: st, Profiles: profiles.Handler(), Log: d.log,
		Notice: d.cfg.Notice, Hosts: d.cfg.HTTPHosts, Access: d.cfg.Access,
	})
	if err != nil {
		return fmt.Errorf("--http: %w; choose another address with --http, or --http none", err)
	}
	d.url = server.URL()
	d.onStop(server.Close)
	return nil
}

// showScheduled gives a network its place on the page, with the size that an earlier run left.
func (d *Daemon) showScheduled(n network.Network, every time.Duration) {
	d.networks.Schedule(n.Name, n.Title, every)
	if stored, err := d.store.LatestSize(n.Name); err == nil { // the store shows its own faults
		d.networks.Restore(n.Name, stored)
	}
}
