package record

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
)

// Resume passes the records of the JSON Lines file at path to replay, and returns
// a writer that adds to them. A last line that was cut short is removed; a file
// with any other fault is left as it is. A missing file is created.
func Resume(path string, replay func(Record)) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	size, unended, err := replayRecords(file, replay)
	if err == nil {
		_, err = file.Seek(size, io.SeekStart)
	}
	if err == nil {
		err = file.Truncate(size)
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("cannot resume from %s: %w", path, err)
	}
	w := newWriter(file, JSONLines)
	if unended {
		_ = w.out.WriteByte('\n')
	}
	return w, nil
}

// replayRecords returns the size of the whole records, and whether the last one
// lacks its line end.
func replayRecords(r io.Reader, replay func(Record)) (size int64, unended bool, err error) {
	const start = `{"addr":`
	in := bufio.NewReaderSize(r, maxRecord)
	for number := 1; ; number++ {
		line, err := in.ReadSlice('\n')
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return 0, false, fmt.Errorf("line %d: %w", number, err)
		}
		if text := bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))); len(text) > 0 {
			rec, err := parseRecord(text)
			n := min(len(text), len(start))
			switch {
			case err == nil:
				replay(rec)
			case last && string(text[:n]) == start[:n] && !json.Valid(text):
				return size, false, nil
			default:
				return 0, false, fmt.Errorf("line %d: %w", number, err)
			}
		}
		size += int64(len(line))
		if last {
			return size, len(line) > 0, nil
		}
	}
}
