package main

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"syscall"

	"github.com/horizond/horizond/internal/scope"
	"github.com/horizond/horizond/internal/store"
)

type dataFlags struct {
	Data string `placeholder:"DIR|none" help:"Folder for the history and the saved peer cache (default: horizond in the user's data folder)."`
}

// openStore returns nil if nothing is to be, or can be, kept on disk.
func (f dataFlags) openStore(n *node) (st *store.Store, err error) {
	dir := f.Data
	if dir == none {
		return nil, nil
	}
	if dir == "" {
		dir, err = store.DefaultDir()
	}
	if err == nil {
		st, err = store.Open(dir, n.log)
	}
	if errors.Is(err, syscall.ENOSPC) {
		n.log.Error("the disk is full, so this run saves nothing", "err", err)
		return nil, nil
	} else if err != nil {
		return nil, dataError(err)
	}
	n.onStop(st.Close)
	saved, err := st.LoadPeers()
	if err != nil {
		return nil, dataError(err)
	}
	n.log.Info("keeping data", "dir", dir)
	n.onStop(st.KeepPeers(restorePeers(n, saved), n.engine.Addrs()))
	return st, nil
}

func dataError(err error) error {
	return fmt.Errorf("--data: %w; choose another folder with --data, or --data none", err)
}

// restorePeers hands the saved peers to the dialler, and returns the scopes in
// which this run counts as seeded. Saved peers never widen those.
func restorePeers(n *node, saved store.SavedPeers) (seeded scope.Set) {
	for _, seed := range n.seeds {
		seeded = seeded.With(seed.Addr())
	}
	dial := n.engine.Suggest
	if len(n.seeds) == 0 && len(n.cfg.Peers) == 0 {
		seeded, dial = saved.Seeded, n.engine.Seed
	}
	addrs := slices.DeleteFunc(saved.Addrs, func(addr netip.AddrPort) bool { return !seeded.Allows(addr) })
	if len(addrs) > 0 {
		dial(addrs...)
		n.restored = true
		n.log.Info("restored peers to dial", "count", len(addrs))
	}
	return seeded
}
