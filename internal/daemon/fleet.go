package daemon

import (
	"fmt"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/internal/sys/usage"
)

// joinFleet returns nil without --nats. It does not wait for NATS to be up.
func (d *Daemon) joinFleet() (_ monitor.Fleet, err error) {
	if d.cfg.NATS.URLs == "" {
		return nil, nil
	}
	name := d.cfg.Name
	if name == "" {
		name, err = os.Hostname()
		if err != nil {
			return nil, fmt.Errorf("%w; give this server a --name", err)
		}
	}
	if err := fleet.CheckName(name); err != nil {
		return nil, usage.Errorf("--name: %q: %v", name, err)
	}
	conn, err := d.cfg.NATS.Connect(d.log, nats.RetryOnFailedConnect(true))
	if err != nil {
		return nil, err
	}
	d.onStop(conn.Close)
	member, err := fleet.Join(conn, name, fleetSource{d.engine, d.networks}, d.log)
	if err != nil {
		return nil, err
	}
	d.onStop(member.Leave)
	return member, nil
}

// fleetSource is what a server tells the other members.
type fleetSource struct {
	*engine.Engine
	networks *monitor.Networks
}

func (s fleetSource) Sizes() fleet.Sizes {
	sizes := fleet.Sizes{}
	for _, n := range s.networks.All() {
		if latest := n.Size(); latest != nil {
			sizes[n.Name] = *latest
		}
	}
	return sizes
}
