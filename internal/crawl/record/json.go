package record

import (
	"encoding/json"
	"fmt"
)

func parseJSON(line []byte, emit func(Record) error) error {
	rec, err := parseRecord(line)
	if err != nil {
		return err
	}
	return emit(rec)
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
	return loose.Record, loose.check()
}
