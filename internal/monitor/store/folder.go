package store

import (
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/gofrs/flock"
)

// lockedFolder is a data folder that this process has to itself.
type lockedFolder struct {
	dir string
	log *slog.Logger

	mu       sync.Mutex // guards the rest; taken after a database's
	lock     *flock.Flock
	lockFile fs.FileInfo
}

func (f *lockedFolder) file(name, base string) *file {
	return &file{name: name, path: filepath.Join(f.dir, base), folder: f, log: f.log}
}

// hold creates and locks the folder, also after it has been deleted or replaced.
func (f *lockedFolder) hold() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	path := filepath.Join(f.dir, "lock")
	if now, err := os.Stat(path); err == nil && os.SameFile(now, f.lockFile) {
		return nil
	}
	f.unlock()
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	lock := flock.New(path)
	locked, err := lock.TryLock()
	if err != nil {
		return err
	}
	if !locked {
		return fmt.Errorf("%s is in use by another horizond", f.dir)
	}
	f.lock = lock
	f.lockFile, err = os.Stat(path)
	return err
}

func (f *lockedFolder) release() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.unlock()
}

func (f *lockedFolder) unlock() {
	if f.lock != nil {
		_ = f.lock.Unlock() // the end of the process does it otherwise
		f.lock, f.lockFile = nil, nil
	}
}
