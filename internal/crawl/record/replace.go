package record

import (
	"bytes"
	"cmp"
	"log/slog"
	"os"
)

// replacement writes a file anew, but holds its output back until start is
// called. So a crawl that reaches nobody does not cost the user an earlier one.
type replacement struct {
	file      *os.File
	held      bytes.Buffer
	isRegular bool
	started   bool
	err       error
}

// openReplacement fails at once if the file cannot be written.
func openReplacement(path string) (*replacement, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	isRegular := err == nil && info.Mode().IsRegular()
	return &replacement{file: file, isRegular: isRegular, started: !isRegular || info.Size() == 0}, nil
}

func (r *replacement) start() {
	r.started, r.err = true, r.file.Truncate(0)
	if r.err == nil {
		_, r.err = r.held.WriteTo(r.file)
	}
	r.held = bytes.Buffer{}
}

func (r *replacement) Write(p []byte) (int, error) {
	switch {
	case r.err != nil:
		return 0, r.err
	case !r.started:
		return r.held.Write(p)
	}
	return r.file.Write(p)
}

func (r *replacement) Close() error {
	if !r.started {
		slog.Warn("no node answered, so the file was left as it was", "file", r.file.Name())
	}
	return cmp.Or(r.err, r.file.Close())
}
