package main

import (
	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/all"
)

// broadcasting holds the networks that --broadcast can find.
var broadcasting = all.Networks.Where(func(n network.Network) bool { return n.Broadcast != nil })

// public holds the networks whose projects publish bootstrap nodes.
var public = all.Networks.Where(func(n network.Network) bool { return n.Public != nil })

// networkVars put the list of networks into flags, help and completion.
var networkVars = kong.Vars{
	"default_network": all.Networks[0].Name,
	"networks":        all.Networks.String(),
	"broadcasting":    broadcasting.String(),
	"public":          public.String(),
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

// proxyFlag is embedded by the commands that crawl.
type proxyFlag struct {
	Proxy crawl.Proxy `placeholder:"socks5://HOST:PORT" help:"Dial onion addresses through this proxy, such as Tor's socks5://127.0.0.1:9050. IP addresses are still dialled directly."`
}

// decodedNetwork is a [networkName], or "auto".
type decodedNetwork string

// Validate is called by kong.
func (n decodedNetwork) Validate() error {
	if n == "auto" {
		return nil
	}
	return networkName(n).Validate()
}

// Choices returns the names without a variant.
func (decodedNetwork) Choices() []string { return append(all.Networks.Names(), "auto") }

// decoders returns the protocols to tell apart, and the name of the one that the user chose, if any.
func (n decodedNetwork) decoders() ([]decode.Protocol, string) {
	chosen, err := all.Networks.Find(string(n))
	if err != nil {
		return all.Networks.Decoders(), ""
	}
	return append(all.Networks.Decoders(), chosen.Decoder()), chosen.Name
}
