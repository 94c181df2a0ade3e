package record

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/horizond/horizond/internal/text/textfile"
)

func parseJSON(line textfile.Line, emit func(Record) error) error {
	rec, err := parseRecord(line.Text)
	switch {
	case err != nil && line.Unended && isCutJSON(line.Text):
		return ErrCutShort
	case err != nil:
		return err
	}
	return emit(rec)
}

// isCutJSON reports whether text is the start of an object, and lacks only the rest.
func isCutJSON(text []byte) bool {
	return text[0] == '{' && errors.Is(json.NewDecoder(bytes.NewReader(text)).Decode(new(struct{})), io.ErrUnexpectedEOF)
}

func parseRecord(line []byte) (Record, error) {
	var loose struct {
		Record
		Time string `json:"time"`
	}
	err := json.Unmarshal(line, &loose)
	if err == nil && loose.Time != "" {
		err = parseTime(&loose.Record, loose.Time)
	}
	if err != nil {
		return Record{}, fmt.Errorf("not a crawl's record: %w", err)
	}
	return loose.Record, loose.Check()
}
