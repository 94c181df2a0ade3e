package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// maxLookahead is how much of a pipe is held in memory while its lines are counted.
const maxLookahead = 192 << 20

// ReadFile has read parse the file at path, or stdin if path is "-", and names
// the file in any error. A file past the limits is refused before it is parsed,
// which would take far more time and memory.
func ReadFile[T any](path string, read func(io.Reader) (T, error)) (result T, err error) {
	f, name := os.Stdin, "stdin"
	if path != "-" {
		f, err = os.Open(path)
		if err != nil {
			return result, err
		}
		defer f.Close()
		name = path
	}
	ahead, again := twice(f)
	err = checkSize(ahead)
	if err == nil {
		result, err = read(again())
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return result, err
}

// twice returns a reader of f, or of the start of a pipe. Once that is done
// with, again returns a reader of all of f.
func twice(f *os.File) (ahead io.Reader, again func() io.Reader) {
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		return io.NewSectionReader(f, 0, info.Size()), func() io.Reader { return f }
	}
	pipe := &recorder{source: f}
	return io.LimitReader(pipe, maxLookahead), func() io.Reader {
		if !pipe.ended { // a terminal would wait for a second Ctrl-D
			pipe.parts = append(pipe.parts, f)
		}
		return io.MultiReader(pipe.parts...)
	}
}

type recorder struct {
	source io.Reader
	parts  []io.Reader
	ended  bool
}

func (r *recorder) Read(p []byte) (int, error) {
	if r.ended {
		return 0, io.EOF
	}
	n, err := r.source.Read(p)
	r.parts, r.ended = append(r.parts, bytes.NewReader(bytes.Clone(p[:n]))), errors.Is(err, io.EOF)
	return n, err
}

// checkSize leaves other faults for the parser to find.
func checkSize(r io.Reader) error {
	in, err := decode(r)
	buf := make([]byte, MaxLine)
	for lines := 0; err == nil; {
		var n int
		n, err = in.Read(buf)
		lines += bytes.Count(buf[:n], []byte{'\n'})
		if lines > MaxLines {
			return errTooManyLines
		}
	}
	if errors.Is(err, errBomb) {
		return errBomb
	}
	return nil
}
