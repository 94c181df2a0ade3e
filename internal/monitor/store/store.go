// Package store keeps what outlasts a run: the history and the census in
// SQLite, and the saved peer cache.
//
// Only opening can fail for good. After that, trouble with the disk is logged
// once, shown by [Store.Faults], and tried again with the next write.
package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"
)

// ErrNewer is for a file in a format that only a later version knows.
var ErrNewer = errors.New("written by a newer horizond")

var (
	errDamaged = errors.New("damaged")
	errClosed  = errors.New("the server is stopping")
)

func newerFormat(path string, found, known int) error {
	return fmt.Errorf("%s was %w (format %d; this one reads up to %d) and is left untouched: upgrade",
		path, ErrNewer, found, known)
}

// Store is a locked data folder, or a history in memory.
type Store struct {
	*history
	peers  *file
	folder *lockedFolder // nil in memory
	census *Census       // nil until it is opened
}

// DefaultDir returns the place for horizond's data among the user's own.
func DefaultDir() (string, error) {
	dir, err := userDataDir()
	return filepath.Join(dir, "horizond"), err
}

func userDataDir() (string, error) {
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // %LocalAppData%, which does not roam
	case "darwin":
		return os.UserConfigDir() // Application Support
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "share"), err
}

// Open creates dir if need be, and locks it until [Store.Close] or the end of
// the process.
func Open(dir string, log *slog.Logger) (*Store, error) {
	folder := &lockedFolder{dir: dir, log: log}
	if err := folder.hold(); err != nil {
		return nil, err
	}
	s := &Store{
		history: &history{&database{file: folder.file("history", "history.db"), schema: historySchema}, diskTiers},
		peers:   folder.file("peers", "peers.txt.gz"),
		folder:  folder,
	}
	if err := s.open(); errors.Is(err, ErrNewer) {
		s.Close()
		return nil, err
	}
	return s, nil
}

// InMemory returns a store with a short history and no peer cache.
func InMemory(log *slog.Logger) *Store {
	return &Store{history: &history{&database{file: &file{name: "history", log: log}, schema: historySchema}, memoryTiers}}
}

// Close gives up the folder.
func (s *Store) Close() {
	s.close()
	if s.census != nil {
		s.census.db.close()
	}
	if s.folder != nil {
		s.folder.release()
	}
}

// background runs fn until stop, which waits for it.
func background(fn func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { fn(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

// Fault is the state of one file.
type Fault struct {
	File string // "history", "peers" or "census"
	// Err is why the last write failed, or nil if it did not.
	Err error
	// SetAside counts the damaged files that were renamed since the start.
	SetAside int
}

// Faults returns one entry for each file.
func (s *Store) Faults() []Fault {
	faults := []Fault{s.file.fault()}
	if s.peers != nil {
		faults = append(faults, s.peers.fault())
	}
	if s.census != nil {
		faults = append(faults, s.census.db.file.fault())
	}
	return faults
}

// file tracks the health of one stored file.
type file struct {
	name   string
	path   string        // empty in memory
	folder *lockedFolder // nil in memory
	log    *slog.Logger

	mu     sync.Mutex
	err    error
	asides int
}

func (f *file) fault() Fault {
	f.mu.Lock()
	defer f.mu.Unlock()
	return Fault{f.name, f.err, f.asides}
}

// report takes the outcome of a write, and logs only when failing starts or ends.
func (f *file) report(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case err != nil && f.err == nil:
		f.log.Error("cannot save; serving goes on, but what is measured while this lasts is not kept", "file", f.path, "err", err)
	case err == nil && f.err != nil:
		f.log.Info("saving works again", "file", f.path)
	}
	f.err = err
}

// setAside renames a damaged file, and the companions that have its name plus a suffix.
func (f *file) setAside(cause error, suffixes ...string) (aside string, err error) {
	aside = f.path + ".damaged-" + time.Now().UTC().Format("20060102T150405.000000Z")
	for _, suffix := range append(suffixes, "") {
		if err := os.Rename(f.path+suffix, aside+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", fmt.Errorf("%w, and cannot be set aside: %w", cause, err)
		}
	}
	f.log.Error("set a damaged file aside, and started anew", "file", f.path, "kept_as", aside, "err", cause)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.asides++
	return aside, nil
}
