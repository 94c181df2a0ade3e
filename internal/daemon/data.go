package daemon

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/horizond/horizond/internal/monitor/store"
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
	if d.keepNodes() == 0 {
		d.log.Info("keeping data, but no address", "dir", dir)
		if err := st.DeletePeers(); err != nil {
			return nil, dataError(err)
		}
		return st, nil
	}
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
