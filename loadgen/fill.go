package loadgen

import (
	"context"
	"fmt"
	"time"

	"github.com/horizond/horizond/wire"
)

// Fill tells the server of each of the cfg.Peers invented peers, so that Ultra
// Pings find full answers, and churn and pongs find a full cache. It sends Ultra
// Pongs if cfg.Mix has vendor messages, and pongs if it has pongs or no others.
func Fill(ctx context.Context, cfg Config) error {
	cfg.Links = 1
	r, err := open(ctx, cfg, realSystem)
	if err != nil {
		return err
	}
	defer r.close()
	const peersPerWrite = 64 * wire.MaxUltraItems
	l := r.links[0]
	for first := uint64(0); first < r.people.Size && ctx.Err() == nil; first += peersPerWrite {
		s := r.fillScript(first, min(first+peersPerWrite, r.people.Size))
		err := l.send(s, time.Now())
		if err == nil {
			err = l.receive(s, time.Now())
		}
		if err != nil {
			return fmt.Errorf("fill the peer cache: %w", err)
		}
	}
	return ctx.Err()
}

// fillScript tells of the peers from first up to end.
func (r *run) fillScript(first, end uint64) *script {
	s, mix := new(script), r.cfg.Mix
	if mix.hasVendorWork() {
		for n := first; n < end; {
			items := min(end-n, wire.MaxUltraItems)
			at := s.addUltraPong(int(items))
			for range items {
				r.people.PutItem(s.bytes[at:], n, 0, n%16)
				n, at = n+1, at+wire.UltraItemSize
			}
		}
	}
	if mix.Pong > 0 || mix.Real || !mix.hasVendorWork() {
		for n := first; n < end; n++ {
			at := s.addPong()
			r.people.PutPong(s.bytes[at:], n, 0)
		}
	}
	s.addReceipt(mix, 0)
	return s
}
