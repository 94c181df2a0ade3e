package record

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/klauspost/compress/gzip"
)

// Resume passes the records of the JSON Lines file at path to replay, and returns
// a writer that adds to them. A last line that was cut short is removed; a file
// with any other fault is left as it is. A missing file is created.
func Resume(path string, replay func(Record)) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	var w *Writer
	var whole wholeRecords
	if isGzip(path) {
		w, whole, err = resumeGzip(file, replay)
	} else {
		w, whole, err = resumePlain(file, replay)
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("cannot resume from %s: %w", path, err)
	}
	if whole.unended {
		_ = w.out.WriteByte('\n')
	}
	w.path, w.records = path, whole.count
	return w, nil
}

func resumePlain(file *os.File, replay func(Record)) (*Writer, wholeRecords, error) {
	whole, err := replayRecords(file, io.Discard, replay)
	if err == nil {
		_, err = file.Seek(whole.size, io.SeekStart)
	}
	if err == nil {
		err = file.Truncate(whole.size)
	}
	return newWriter(file, JSONLines, false), whole, err
}

// resumeGzip copies the records into a file that then takes the place of the old one, since the gzip data of a crawl
// that was killed has no end after which more could follow.
func resumeGzip(old *os.File, replay func(Record)) (w *Writer, whole wholeRecords, err error) {
	var records io.Reader
	records, err = gzip.NewReader(old)
	if errors.Is(err, io.EOF) { // the file is empty
		records, err = old, nil
	}
	if err != nil {
		return nil, whole, err
	}
	file, err := os.Create(old.Name() + ".tmp")
	if err != nil {
		return nil, whole, err
	}
	w = newWriter(file, JSONLines, true)
	whole, err = replayRecords(records, w.out, replay)
	err = cmp.Or(err, w.Flush(), old.Close())
	if err == nil {
		err = os.Rename(file.Name(), old.Name())
	}
	if err != nil {
		_, _ = file.Close(), os.Remove(file.Name())
	}
	return w, whole, err
}

// wholeRecords are those of a file that may be cut short.
type wholeRecords struct {
	count   int
	size    int64
	unended bool // the last one lacks its line end
}

func replayRecords(r io.Reader, copyTo io.Writer, replay func(Record)) (whole wholeRecords, err error) {
	in, answered := bufio.NewReaderSize(r, maxRecord), newAnswers()
	for number := 1; ; number++ {
		line, err := in.ReadSlice('\n')
		last := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		if err != nil && !last {
			return whole, fmt.Errorf("line %d: %w", number, err)
		}
		if text := bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))); len(text) > 0 {
			rec, err := parseRecord(text)
			if err != nil && last && isCutJSON(text) {
				return whole, nil
			}
			if err := cmp.Or(err, answered.add(&rec)); err != nil {
				return whole, fmt.Errorf("line %d: %w", number, err)
			}
			replay(rec)
			whole.count++
		}
		_, _ = copyTo.Write(line) // a failure sticks
		whole.size += int64(len(line))
		if last {
			whole.unended = len(line) > 0
			return whole, nil
		}
	}
}
