package loadgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"runtime"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/network/gnutella/traffic"
)

const dialsAtOnce = 8

// system is what a test under a fake clock must replace.
type system struct {
	dial     func(context.Context, string, handshake.Options) (*client.Conn, error)
	newAlarm func() alarm
}

var realSystem = system{client.Dial, newAlarm}

// open returns a run whose links have all shaken hands.
func open(ctx context.Context, cfg Config, sys system) (*run, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	cfg.Deflate = cfg.Deflate || cfg.Mix.Real
	r := &run{cfg: cfg, sys: sys, links: make([]*link, cfg.Links)}
	if err := r.resolve(ctx); err != nil {
		return nil, err
	}
	r.people = traffic.NewPopulation(cfg.Peers, scope.Of(r.targets[0].Addr()))
	for range runtime.GOMAXPROCS(0) {
		r.stats = append(r.stats, &stats{latency: newHistogram()})
	}
	dials, ctx := errgroup.WithContext(ctx)
	dials.SetLimit(dialsAtOnce)
	for i := range r.links {
		dials.Go(func() error { return r.dial(ctx, i) })
	}
	if err := dials.Wait(); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// resolve looks the target up once, so that what is checked is what is dialled.
func (r *run) resolve(ctx context.Context) error {
	host, service, err := net.SplitHostPort(r.cfg.Target)
	port, portErr := strconv.ParseUint(service, 10, 16)
	if err != nil || portErr != nil {
		return fmt.Errorf("%w: the target %q is not HOST:PORT", ErrConfig, r.cfg.Target)
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", cmp.Or(host, "127.0.0.1"))
	if err != nil {
		return err
	}
	for _, ip := range ips {
		if scope.Of(ip) != scope.Loopback && !r.cfg.AllowRemote {
			return fmt.Errorf("%w: %v", ErrRemote, ip.Unmap())
		}
		r.targets = append(r.targets, netip.AddrPortFrom(ip.Unmap(), uint16(port)))
	}
	return nil
}

func (r *run) dial(ctx context.Context, i int) (err error) {
	ctx, cancel := context.WithTimeout(ctx, r.cfg.Timeout)
	defer cancel()
	var conn *client.Conn
	options := handshake.Options{Secret: r.cfg.Secret, Deflate: r.cfg.Deflate, HSEP: r.cfg.Mix.Real}
	for _, target := range r.targets {
		conn, err = r.sys.dial(ctx, target.String(), options)
		if err == nil {
			break
		}
	}
	if err != nil {
		return fmt.Errorf("link %d of %d: %w", i+1, len(r.links), err)
	}
	pingID := rand.Uint64() // not from the seed, so that no two runs repeat a GUID
	r.links[i] = &link{
		run: r, conn: conn, stats: r.stats[i%len(r.stats)], lastPing: pingID, lastPong: pingID,
		random: rand.NewPCG(r.cfg.Seed, uint64(i)+1),
		buf:    make([]byte, min(max(r.cfg.writeSize()*256, 1024), 64<<10)),
	}
	switch {
	case len(r.cfg.Secret) > 0 && !conn.Authenticated:
		return errors.New("the server did not prove that it knows the secret")
	case r.cfg.Deflate && !conn.Deflate:
		return errors.New("the server does not accept deflate")
	}
	return nil
}

func (r *run) close() {
	for _, l := range r.links {
		if l != nil {
			_ = l.conn.Close()
		}
	}
}
