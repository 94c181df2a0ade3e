package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"syscall"

	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/netutil/scope"
)

// openStore returns nil if nothing is to be, or can be, kept on disk.
func (d *Daemon) openStore() (st *store.Store, err error) {
	dir := d.cfg.Data
	if dir == None {
		return nil, nil
	}
	if dir == "" {
		dir, err = store.DefaultDir()
	}
	if err == nil {
		st, err = store.Open(dir, d.log)
	}
	if errors.Is(err, syscall.ENOSPC) {
		d.log.Error("the disk is full, so this run saves nothing", "err", err)
		return nil, nil
	} else if err != nil {
		return nil, dataError(err)
	}
	d.onStop(st.Close)
	saved, err := st.LoadPeers()
	if err != nil {
		return nil, dataError(err)
	}
	d.log.Info("keeping data", "dir", dir)
	d.onStop(st.KeepPeers(d.restorePeers(saved), d.engine.Addrs()))
	return st, nil
}

func dataError(err error) error {
	return fmt.Errorf("--data: %w; choose another folder with --data, or --data none", err)
}

// restorePeers hands the saved peers to the dialler, and returns the scopes in
// which this run counts as seeded. Saved peers never widen those.
func (d *Daemon) restorePeers(saved store.SavedPeers) (seeded scope.Set) {
	for _, seed := range d.seeds {
		seeded = seeded.With(seed.Addr())
	}
	dial := d.engine.Suggest
	if len(d.seeds) == 0 && len(d.cfg.Engine.Peers) == 0 {
		seeded, dial = saved.Seeded, d.engine.Seed
	}
	addrs := slices.DeleteFunc(saved.Addrs, func(addr netip.AddrPort) bool { return !seeded.Allows(addr) })
	if len(addrs) > 0 {
		dial(addrs...)
		d.restored = true
		d.log.Info("restored peers to dial", "count", len(addrs))
	}
	return seeded
}
