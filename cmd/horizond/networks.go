package main

import (
	"strings"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/all"
)

// broadcasting holds the networks that --broadcast can find.
var broadcasting = all.Networks.Where(func(n network.Network) bool { return n.Broadcast != nil })

// networkVars put the list of networks into flags, help and completion.
var networkVars = kong.Vars{
	"default_network": all.Networks[0].Name,
	"network_enum":    strings.Join(all.Networks.Names(), ","),
	"networks":        all.Networks.String(),
	"broadcasting":    broadcasting.String(),
}

// networkFlag is embedded by every command that works on one network.
type networkFlag struct {
	Network string `default:"${default_network}" enum:"${network_enum}" placeholder:"NAME" help:"Protocol: ${networks} (default: ${default})."`
}

// network cannot fail once kong has checked the flag.
func (f networkFlag) network() network.Network {
	n, _ := all.Networks.Find(f.Network)
	return n
}
