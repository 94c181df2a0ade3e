package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/horizond/horizond/internal/vantage"
	"github.com/horizond/horizond/internal/web"
	"github.com/horizond/horizond/profiles"
)

// none switches off what a flag would place.
const none = "none"

// monitorFlags are one service, because each part shows or keeps the one before.
type monitorFlags struct {
	HTTP string `name:"http" default:"127.0.0.1:8346" placeholder:"ADDR|none" help:"Address for the dashboard, the API and the metrics (default: ${default})."`
	dataFlags
	fleetFlags
}

func init() { services = append(services, &monitorFlags{}) }

func (f *monitorFlags) start(_ context.Context, n *node) (stop func(), err error) {
	var started undo
	defer func() {
		if err != nil {
			started.run()
		}
	}()
	point := vantage.Point{Engine: n.engine, Networks: n.networks}
	st, err := f.openStore(n, &started)
	if err != nil {
		return nil, err
	}
	if point.Fleet, err = f.joinFleet(n, &started); err != nil {
		return nil, err
	}
	if st != nil {
		started.add(st.Follow(point))
	}
	if f.HTTP == none {
		return started.run, nil
	}
	if err := checkAddress("--http", f.HTTP); err != nil {
		return nil, err
	}
	server, err := web.Start(f.HTTP, web.Config{
		Engine: n.engine, Networks: n.networks, Fleet: point.Fleet, Store: st, Profiles: profiles.Handler(), Log: n.log,
	})
	if err != nil {
		return nil, fmt.Errorf("--http: %w; choose another address with --http, or --http none", err)
	}
	started.add(server.Close)
	return started.run, nil
}

// undo holds what ends the things that were started, to be run last first.
type undo []func()

func (u *undo) add(stop func()) { *u = append(*u, stop) }

func (u *undo) run() {
	for _, stop := range slices.Backward(*u) {
		stop()
	}
}
