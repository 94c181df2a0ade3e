package record

import (
	"bytes"
	"errors"

	"github.com/horizond/horizond/internal/text/textfile"
)

// IsCrawl reports whether head is the start of a crawl's output, as [Scan] reads it.
func IsCrawl(head []byte) bool {
	errRecord, errOther := errors.New("a record"), errors.New("another format")
	others := 0
	err := Scan(bytes.NewReader(head), func(Record) error { return errRecord }, func(textfile.Line) error {
		others++
		if others > maxPreamble {
			return errOther
		}
		return nil
	})
	if errors.Is(err, errRecord) {
		return true
	}
	// The first record may be faulty, or longer than head.
	for line := range textfile.Lines(head) {
		isRecord := bytes.HasPrefix(line.Text, []byte(`{"addr"`)) && bytes.Contains(line.Text, []byte(`"peers"`))
		return isRecord || line.Text[0] != '{' && newCSVReader(line) != nil
	}
	return false
}
