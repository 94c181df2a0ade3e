package main

import (
	"fmt"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/horizond/horizond/internal/fleet"
	"github.com/horizond/horizond/internal/vantage"
)

type fleetFlags struct {
	natsFlags
	Name string `placeholder:"NAME" group:"NATS" help:"This server's name in the fleet (default: the host name)."`
}

// joinFleet returns nil without --nats. It does not wait for NATS to be up.
func (f fleetFlags) joinFleet(n *node) (_ vantage.Fleet, err error) {
	if f.NATS == "" {
		return nil, nil
	}
	if f.Name == "" {
		if f.Name, err = os.Hostname(); err != nil {
			return nil, fmt.Errorf("%w; give this server a --name", err)
		}
	}
	if err := fleet.CheckName(f.Name); err != nil {
		return nil, usagef("--name: %q: %v", f.Name, err)
	}
	conn, err := f.connect(n.log, nats.RetryOnFailedConnect(true))
	if err != nil {
		return nil, err
	}
	n.onStop(conn.Close)
	member, err := fleet.Join(conn, f.Name, n.engine, n.log)
	if err != nil {
		return nil, err
	}
	n.onStop(member.Leave)
	return member, nil
}
