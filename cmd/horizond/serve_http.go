package main

import (
	"context"
	"fmt"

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

func (f *monitorFlags) start(_ context.Context, n *node) error {
	point := vantage.Point{Engine: n.engine, Networks: n.networks}
	st, err := f.openStore(n)
	if err != nil {
		return err
	}
	if point.Fleet, err = f.joinFleet(n); err != nil {
		return err
	}
	if st != nil {
		n.onStop(st.Follow(point))
	}
	if f.HTTP == none {
		return nil
	}
	if err := checkAddress("--http", f.HTTP); err != nil {
		return err
	}
	server, err := web.Start(f.HTTP, web.Config{
		Engine: n.engine, Networks: n.networks, Fleet: point.Fleet, Store: st, Profiles: profiles.Handler(), Log: n.log,
	})
	if err != nil {
		return fmt.Errorf("--http: %w; choose another address with --http, or --http none", err)
	}
	n.onStop(server.Close)
	return nil
}
