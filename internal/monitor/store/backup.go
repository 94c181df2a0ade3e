package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// CopiedFile is one file of a backup.
type CopiedFile struct {
	Name  string `json:"name"`
	Bytes int64  `json:"bytes"`
}

// dataFiles are all that a data folder needs, each with the way to copy it while a server writes to it.
var dataFiles = []struct {
	name string
	copy func(ctx context.Context, from, to string) error
}{
	{"history.db", copyDatabase},
	{"census.db", copyDatabase},
	{"peers.txt.gz", copyFile}, // which a server only ever replaces whole
}

// Backup copies the data folder from into the folder to, which must be empty or absent. It takes no lock and holds up
// no server. The files get their names only once all are whole.
func Backup(ctx context.Context, from, to string) ([]CopiedFile, error) {
	if _, err := os.Stat(filepath.Join(from, dataFiles[0].name)); err != nil {
		return nil, fmt.Errorf("%s cannot be read as a data folder: %w; name the server's with --data", from, err)
	}
	if err := os.MkdirAll(to, 0o700); err != nil {
		return nil, err
	}
	if entries, err := os.ReadDir(to); err != nil {
		return nil, err
	} else if len(entries) > 0 {
		return nil, fmt.Errorf("%s is not empty, and a backup replaces nothing: name a new folder", to)
	}
	unfinished, err := os.MkdirTemp(to, "unfinished-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(unfinished)
	var copied []CopiedFile
	for _, f := range dataFiles {
		source, target := filepath.Join(from, f.name), filepath.Join(unfinished, f.name)
		if _, err := os.Stat(source); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := f.copy(ctx, source, target); err != nil {
			return nil, fmt.Errorf("cannot copy %s, so no backup was made: %w", source, err)
		}
		bytes, err := syncFile(target)
		if err != nil {
			return nil, err
		}
		copied = append(copied, CopiedFile{f.name, bytes})
	}
	for _, f := range copied {
		if err := os.Rename(filepath.Join(unfinished, f.Name), filepath.Join(to, f.Name)); err != nil {
			return nil, err
		}
	}
	return copied, nil
}

// copyDatabase copies the state after one commit, without free pages and thus without deleted rows.
func copyDatabase(ctx context.Context, from, to string) error {
	db, err := sql.Open("sqlite", uriOf(from)+"?mode=ro&_pragma=busy_timeout(60000)")
	if err != nil {
		return err
	}
	defer db.Close()
	_, err = db.ExecContext(ctx, `VACUUM INTO ?`, uriOf(to))
	return err
}

func copyFile(_ context.Context, from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// syncFile makes a file private, waits until it is on the disk, and returns its size.
func syncFile(path string) (bytes int64, err error) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return 0, err
	}
	bytes, err = f.Seek(0, io.SeekEnd)
	return bytes, errors.Join(err, f.Chmod(0o600), f.Sync(), f.Close())
}
