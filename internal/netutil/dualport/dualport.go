// Package dualport opens TCP and UDP on one port, as a Gnutella node does.
package dualport

import (
	"context"
	"net"
)

// Listen opens both. A port in use for either is an error.
func Listen(address string) (*net.TCPListener, *net.UDPConn, error) {
	config := net.ListenConfig{KeepAlive: -1} // links are pinged
	config.SetMultipathTCP(false)
	_, port, _ := net.SplitHostPort(address)
	for attempt := 1; ; attempt++ {
		ln, err := config.Listen(context.Background(), "tcp", address)
		if err != nil {
			return nil, nil, err
		}
		bound := ln.Addr().(*net.TCPAddr)
		udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: bound.IP, Port: bound.Port, Zone: bound.Zone})
		if err == nil {
			return ln.(*net.TCPListener), udp, nil
		}
		_ = ln.Close()
		// A port that the system picked for TCP may be taken for UDP.
		if port != "0" || attempt == 10 {
			return nil, nil, err
		}
	}
}
