package record

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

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
	listField("peers", func(r *Record) *[]netip.AddrPort { return &r.Peers }),
	listField("leaves", func(r *Record) *[]netip.AddrPort { return &r.Leaves }),
	{"rtt_ms", "double",
		func(r *Record) string { return strconv.FormatFloat(r.RTT, 'f', -1, 64) },
		func(r *Record, text string) error {
			r.RTT, _ = strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64) // no reader needs it
			return nil
		}},
	{"time", "string", formatTime, parseTime},
	textField("network", func(r *Record) *string { return &r.Network }),
	textField("country", func(r *Record) *string { return &r.Country }),
	{"asn", "long", formatASN, parseASN},
	textField("as_name", func(r *Record) *string { return &r.ASName }),
	listField("hints", func(r *Record) *[]netip.AddrPort { return &r.Hints }),
	textField("refusal", func(r *Record) *string { return &r.Refusal }),
	textField("host_id", func(r *Record) *string { return &r.HostID }),
	{"queries", "int", formatQueries, parseQueries},
	textField("node_id", func(r *Record) *string { return &r.ID }), // graph tools take "id" for their own
	{"tags", "string",
		func(r *Record) string { return safetext.Cell(strings.Join(r.Tags, " ")) },
		func(r *Record, text string) error {
			r.Tags = strings.Fields(safetext.FromCell(text))
			return nil
		}},
}

func textField(name string, of func(*Record) *string) field {
	return field{name, "string",
		func(r *Record) string { return safetext.Cell(*of(r)) },
		func(r *Record, text string) error {
			*of(r) = safetext.FromCell(text)
			return nil
		}}
}

func listField(name string, of func(*Record) *[]netip.AddrPort) field {
	return field{name, "string",
		func(r *Record) string {
			var list []byte
			for _, addr := range *of(r) {
				list = append(addr.AppendTo(list), ' ')
			}
			return strings.TrimSpace(string(list))
		},
		func(r *Record, text string) error {
			list := make([]netip.AddrPort, 0, 1+strings.Count(text, " "))
			for word := range strings.FieldsSeq(text) {
				addr, err := netip.ParseAddrPort(word)
				if err != nil {
					return err
				}
				list = append(list, addr)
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

func formatQueries(r *Record) string {
	if r.Queries == 0 {
		return ""
	}
	return strconv.Itoa(r.Queries)
}

func parseQueries(r *Record, text string) (err error) {
	r.Queries, err = strconv.Atoi(strings.TrimSuffix(text, ".0"))
	return err
}

func formatASN(r *Record) string {
	if r.ASN == 0 {
		return ""
	}
	return strconv.FormatUint(uint64(r.ASN), 10)
}

// parseASN allows the ".0" that a data frame adds in a column with empty cells.
func parseASN(r *Record, text string) error {
	asn, err := strconv.ParseUint(strings.TrimSuffix(text, ".0"), 10, 32)
	r.ASN = uint32(asn)
	return err
}
