package size

import "net/netip"

// DefaultPortsPerIP is how many ports of one IP address count, unless the user says otherwise.
const DefaultPortsPerIP = 8

// Crowd is an IP address with more ports than count towards a size.
type Crowd struct {
	IP             netip.Addr
	Ports, Counted int
}

// crowdedPorts returns how many ports of crowds count, and how many do not.
func (s Survey) crowdedPorts() (counted, leftOut int) {
	for _, c := range s.Crowds {
		counted, leftOut = counted+c.Counted, leftOut+c.Ports-c.Counted
	}
	return counted, leftOut
}
