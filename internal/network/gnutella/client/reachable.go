package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"

	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/wire"
)

// Reachability is the outcome of a connect-back test.
type Reachability struct {
	TCP bool `json:"tcp"`
	UDP bool `json:"udp"`
	// Untested names the transports that the other side cannot test.
	Untested []string `json:"untested,omitempty"`
}

// Reachable asks the other side to connect back to ln and to ping udp, and waits
// for both until ctx ends. It closes the two.
func (c *Conn) Reachable(ctx context.Context, ln net.Listener, udp *net.UDPConn) (Reachability, error) {
	defer ln.Close()
	defer udp.Close()
	if err := c.greet(wire.VendorTCPConnectBack, nil); err != nil {
		return Reachability{}, err
	}
	var canTCP, canUDP bool
	err := c.await(ctx, func(_ wire.Frame, t wire.VendorType, body []byte) (bool, error) {
		list, err := wire.ParseSupported(body)
		canTCP, canUDP = list.Has(wire.VendorTCPConnectBack), list.Has(wire.VendorUDPConnectBack)
		return t == wire.VendorSupported && err == nil, nil
	})
	if err != nil {
		return Reachability{}, err
	}
	if !canTCP && !canUDP {
		return Reachability{}, fmt.Errorf("%w connect-back", ErrUnsupported)
	}

	var result Reachability
	var requests []byte
	var waits sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if canTCP {
		requests = wire.AppendTCPConnectBack(requests, wire.NewGUID(), uint16(ln.Addr().(*net.TCPAddr).Port))
		waits.Go(func() { result.TCP = awaitGreeting(ctx, ln) })
	} else {
		result.Untested = []string{"tcp"}
	}
	if token := wire.NewGUID(); canUDP {
		requests = wire.AppendUDPConnectBack(requests, wire.NewGUID(), uint16(udp.LocalAddr().(*net.UDPAddr).Port), token)
		waits.Go(func() { result.UDP = awaitPing(ctx, udp, token) })
	} else {
		result.Untested = []string{"udp"}
	}
	err = c.Send(requests)
	if err != nil {
		cancel()
	}
	waits.Wait()
	return result, err
}

func awaitGreeting(ctx context.Context, ln net.Listener) bool {
	ctx, found := context.WithCancelCause(ctx)
	defer found(nil)
	context.AfterFunc(ctx, func() { _ = ln.Close() })
	for {
		conn, err := ln.Accept()
		if err != nil {
			return errors.Is(context.Cause(ctx), errGreeted)
		}
		go func() { // another connection that stays silent must not block the accepts
			defer conn.Close()
			defer netutil.Interrupt(ctx, conn)()
			greeting := make([]byte, len(wire.ConnectBackGreeting))
			if _, err := io.ReadFull(conn, greeting); err == nil && string(greeting) == wire.ConnectBackGreeting {
				found(errGreeted)
			}
		}()
	}
}

var errGreeted = errors.New("greeted")

func awaitPing(ctx context.Context, udp *net.UDPConn, token wire.GUID) bool {
	defer netutil.Interrupt(ctx, udp)()
	for buf := make([]byte, 2048); ; {
		n, err := udp.Read(buf)
		if err != nil {
			return false
		}
		if f, err := wire.NextFrame(buf[:n]); err == nil && f.Type() == wire.TypePing && f.GUID() == token {
			return true
		}
	}
}
