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
	Network networkName `default:"${default_network}" predictor:"network" placeholder:"NAME" help:"Protocol: ${networks} (default: ${default})."`
}

// networkName is the name of a network, or of one of its variants.
type networkName string

// Validate is called by kong.
func (n networkName) Validate() error {
	_, err := all.Networks.Find(string(n))
	return err
}

// Choices returns the names without a variant.
func (networkName) Choices() []string { return all.Networks.Names() }

// network cannot fail once kong has checked the flag.
func (f networkFlag) network() network.Network {
	n, _ := all.Networks.Find(string(f.Network))
	return n
}
