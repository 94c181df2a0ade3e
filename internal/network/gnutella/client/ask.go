package client

import (
	"context"
	"errors"
	"fmt"

	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/wire"
)

// ErrUnsupported means that the other side does not take the message to be sent.
var ErrUnsupported = errors.New("the node does not support")

// Horizon sends a Horizon Ping, and returns the rows of its answer.
func (c *Conn) Horizon(ctx context.Context, ttl uint8) ([]wire.HorizonRow, error) {
	guid := wire.NewGUID()
	body, err := c.request(ctx, wire.AppendHorizonPing(nil, guid, ttl), wire.VendorHorizonPong)
	if err != nil {
		return nil, err
	}
	pong, err := wire.ParseHorizonPong(body)
	if err != nil {
		return nil, fmt.Errorf("the Horizon Pong is %w", err)
	}
	rows := make([]wire.HorizonRow, pong.Len())
	for i := range rows {
		rows[i] = pong.Row(i)
	}
	return rows, nil
}

// Peers sends an Ultra Ping, and returns the items of its answer.
func (c *Conn) Peers(ctx context.Context, ping wire.UltraPing) ([]wire.UltraItem, error) {
	body, err := c.request(ctx, wire.AppendUltraPing(nil, wire.NewGUID(), ping), wire.VendorUltraPong)
	if err != nil {
		return nil, err
	}
	pong, err := wire.ParseUltraPong(body)
	if err != nil {
		return nil, fmt.Errorf("the Ultra Pong is %w", err)
	}
	items := make([]wire.UltraItem, pong.Len())
	for i := range items {
		items[i] = pong.Item(i)
	}
	return items, nil
}

// request sends one vendor message, and returns the body of the reply that
// echoes its GUID. It gives up early if the other side's list omits the message.
func (c *Conn) request(ctx context.Context, request wire.Frame, reply wire.VendorType) (body []byte, err error) {
	asked, _, _ := wire.ParseVendor(request)
	if err := c.greet(asked, request, reply); err != nil {
		return nil, err
	}
	err = c.await(ctx, func(f wire.Frame, t wire.VendorType, b []byte) (bool, error) {
		if list, err := wire.ParseSupported(b); t == wire.VendorSupported && err == nil && !list.Has(asked) {
			return false, fmt.Errorf("%w %v", ErrUnsupported, asked)
		}
		body = b
		return t == reply && f.GUID() == request.GUID(), nil
	})
	return body, err
}

// greet sends the list of what this side reads, then messages, for which the
// other side must read the vendor type needed.
func (c *Conn) greet(needed wire.VendorType, messages []byte, reads ...wire.VendorType) error {
	if _, ok := c.Remote.Lookup("Vendor-Message"); !ok {
		return fmt.Errorf("%w vendor messages such as %v", ErrUnsupported, needed)
	}
	return c.Send(append(wire.AppendSupported(nil, wire.NewGUID(), reads), messages...))
}

// await passes vendor messages to see until it is done, or ctx is.
func (c *Conn) await(ctx context.Context, see func(wire.Frame, wire.VendorType, []byte) (done bool, err error)) error {
	defer netutil.Interrupt(ctx, c)()
	for {
		f, err := c.Receive()
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err != nil {
			return fmt.Errorf("the link ended before the answer: %w", err)
		}
		if t, body, err := wire.ParseVendor(f); f.Type().IsVendor() && err == nil {
			if done, err := see(f, t, body); done || err != nil {
				return err
			}
		}
	}
}
