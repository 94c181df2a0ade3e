package record

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/safetext"
)

// field is a part of a record as text: a column of CSV, and a key of GraphML.
type field struct {
	name string
	kind string // GraphML's attr.type
	get  func(*Record) string
	set  func(*Record, string) error // is never given empty text
}

// fields are in the order of CSV's columns, so new ones go at the end.
var fields = []field{
	{"addr", "string",
		func(r *Record) string { return r.Addr.String() },
		func(r *Record, text string) error { return r.Addr.UnmarshalText([]byte(text)) }},
	{"status", "string",
		func(r *Record) string { return string(r.Status) },
		func(r *Record, text string) error {
			r.Status = Status(strings.ToLower(text))
			return nil
		}},
	textField("error", func(r *Record) *string { return &r.Error }),
	textField("agent", func(r *Record) *string { return &r.Agent }),
	listField("peers", func(r *Record) *[]node.Key { return &r.Peers }),
	listField("leaves", func(r *Record) *[]node.Key { return &r.Leaves }),
	{"rtt_ms", "double",
		func(r *Record) string { return strconv.FormatFloat(r.RTT, 'f', -1, 64) },
		func(r *Record, text string) error {
			var err error
			if r.RTT, err = strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err != nil {
				r.RTT = math.NaN() // the rest of the record is good without it
			}
			return nil
		}},
	{"time", "string", formatTime, parseTime},
	textField("network", func(r *Record) *string { return &r.Network }),
	textField("country", func(r *Record) *string { return &r.Country }),
	numberField("asn", "long", func(r *Record) *uint32 { return &r.ASN }),
	textField("as_name", func(r *Record) *string { return &r.ASName }),
	listField("hints", func(r *Record) *[]node.Key { return &r.Hints }),
	textField("refusal", func(r *Record) *string { return &r.Refusal }),
	textField("host_id", func(r *Record) *string { return &r.HostID }),
	numberField("queries", "int", func(r *Record) *int { return &r.Queries }),
	textField("node_id", func(r *Record) *string { return &r.ID }), // graph tools take "id" for their own
	wordsField("tags", func(r *Record) *[]string { return &r.Tags }),
	wordsField("addrs", func(r *Record) *[]string { return &r.Addrs }),
	textField("chain", func(r *Record) *string { return &r.Chain }),
	wordsField("protocols", func(r *Record) *[]string { return &r.Protocols }),
	numberField("services", "string", func(r *Record) *uint64 { return &r.Services }), // GraphML's long is signed
	numberField("height", "int", func(r *Record) *int { return &r.Height }),
	textField("transport", func(r *Record) *string { return &r.Transport }),
	numberField("version", "int", func(r *Record) *int { return &r.Version }),
	{"hints_ranked", "boolean",
		func(r *Record) string {
			if r.HintsRanked {
				return "true"
			}
			return ""
		},
		func(r *Record, text string) (err error) {
			r.HintsRanked, err = strconv.ParseBool(text)
			return err
		}},
}

func wordsField(name string, of func(*Record) *[]string) field {
	return field{name, "string",
		func(r *Record) string { return safetext.Cell(strings.Join(*of(r), " ")) },
		func(r *Record, text string) error {
			*of(r) = strings.Fields(safetext.FromCell(text))
			return nil
		}}
}

// numberField writes 0 as nothing. It reads the ".0" that a data frame adds in a column with empty cells.
func numberField[N int | uint32 | uint64](name, kind string, of func(*Record) *N) field {
	return field{name, kind,
		func(r *Record) string {
			if *of(r) == 0 {
				return ""
			}
			return fmt.Sprint(*of(r))
		},
		func(r *Record, text string) error {
			if json.Unmarshal([]byte(strings.TrimSuffix(text, ".0")), of(r)) != nil {
				return fmt.Errorf("%.40q is not a whole number in this column's range", text)
			}
			return nil
		}}
}

func textField(name string, of func(*Record) *string) field {
	return field{name, "string",
		func(r *Record) string { return safetext.Cell(*of(r)) },
		func(r *Record, text string) error {
			*of(r) = safetext.FromCell(text)
			return nil
		}}
}

func listField(name string, of func(*Record) *[]node.Key) field {
	return field{name, "string",
		func(r *Record) string {
			var list []byte
			for _, key := range *of(r) {
				list = append(append(list, key.String()...), ' ')
			}
			return strings.TrimSpace(string(list))
		},
		func(r *Record, text string) error {
			list := make([]node.Key, 0, 1+strings.Count(text, " "))
			for word := range strings.FieldsSeq(text) {
				key, err := node.ParseKey(word)
				if err != nil {
					return err
				}
				list = append(list, key)
			}
			*of(r) = list
			return nil
		}}
}

func formatTime(r *Record) string {
	if r.Time.IsZero() {
		return ""
	}
	return r.Time.Format(time.RFC3339Nano)
}

// parseTime also reads what data frames and spreadsheets make of a time.
func parseTime(r *Record, text string) (err error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		r.Time, err = time.Parse(layout, strings.Replace(text, " ", "T", 1))
		if err == nil {
			return nil
		}
	}
	return fmt.Errorf("%.40q is not a time such as 2026-01-31T12:00:00Z", text)
}
