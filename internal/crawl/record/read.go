package record

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"

	"github.com/horizond/horizond/internal/text/textfile"
)

// Scan reads a text file that may be the output of a crawl. It passes records to
// onRecord, and the lines of any other format to onLine. An edge of a GraphML
// file comes as a record with one peer and no status.
func Scan(r io.Reader, onRecord func(Record) error, onLine func(textfile.Line) error) error {
	text, err := textfile.NewReader(r)
	if err != nil {
		return err
	}
	if text.StartsWith(`{"addr"`) {
		text.MaxLine = maxRecord
	}
	var parse parser
	lines := 0
	return text.Each(func(line textfile.Line) (err error) {
		if lines++; parse == nil && lines <= maxPreamble {
			var isHeader bool
			if parse, isHeader = recognise(line); isHeader {
				text.MaxLine = maxRecord
				return nil
			}
		}
		if parse == nil {
			return onLine(line)
		}
		if err := parse(line, onRecord); err != nil {
			return line.Errorf("%w", err)
		}
		return nil
	})
}

// maxPreamble is how far down a file may show its format.
const maxPreamble = 8

type parser func(textfile.Line, func(Record) error) error

func recognise(line textfile.Line) (p parser, isHeader bool) {
	switch {
	case line.Text[0] == '{':
		return parseJSON, false
	case bytes.Contains(line.Text, []byte("<graphml")):
		return parseGraphML, false
	}
	header := line.AppendFields(nil)
	column := func(name string) int { return textfile.Column(header, name) }
	c := columns{column("addr"), column("status"), column("peers"), column("leaves"), rune(line.Separator())}
	if min(c.addr, c.status, c.peers, c.leaves) < 0 {
		return nil, false
	}
	return c.parse, true
}

func parseRecord(line []byte) (Record, error) {
	var rec Record
	if err := json.Unmarshal(line, &rec); err != nil {
		return rec, fmt.Errorf("not a crawl's record: %w", err)
	}
	return rec, rec.check()
}

func (r *Record) check() error {
	if !r.Addr.IsValid() || !r.Status.Alive() && r.Status != Unreachable {
		return errors.New("a crawl's record needs an addr, and a status of ok, busy or unreachable")
	}
	for _, list := range [][]netip.AddrPort{r.Peers, r.Leaves, r.Hints} {
		for _, addr := range list {
			if !addr.IsValid() {
				return errors.New("a crawl's record lists an empty address")
			}
		}
	}
	return nil
}

func parseJSON(line textfile.Line, emit func(Record) error) error {
	rec, err := parseRecord(line.Text)
	if err != nil {
		return err
	}
	return emit(rec)
}

// columns says where a CSV file has the fields that readers need.
type columns struct {
	addr, status, peers, leaves int
	separator                   rune
}

func (c columns) parse(line textfile.Line, emit func(Record) error) error {
	// An agent's name may look like a comment or a quote, so only strict CSV will do.
	row := csv.NewReader(bytes.NewReader(line.Text))
	row.Comma, row.LazyQuotes, row.TrimLeadingSpace = c.separator, true, c.separator != '\t'
	cells, err := row.Read()
	if err != nil {
		return err
	}
	cell := func(i int) string {
		if i >= len(cells) { // empty ones at the end get lost
			return ""
		}
		return strings.TrimSpace(cells[i])
	}
	rec := Record{Status: Status(strings.ToLower(cell(c.status)))}
	err = cmp.Or(rec.Addr.UnmarshalText([]byte(cell(c.addr))), parseAddrs(&rec.Peers, cell(c.peers)), parseAddrs(&rec.Leaves, cell(c.leaves)))
	if err == nil {
		err = rec.check()
	}
	if err != nil {
		return err
	}
	return emit(rec)
}

func parseAddrs(dst *[]netip.AddrPort, cell string) error {
	for text := range strings.FieldsSeq(cell) {
		addr, err := netip.ParseAddrPort(text)
		if err != nil {
			return err
		}
		*dst = append(*dst, addr)
	}
	return nil
}

// parseGraphML reads the elements as this package writes them: one a line.
func parseGraphML(line textfile.Line, emit func(Record) error) error {
	isEdge := bytes.HasPrefix(line.Text, []byte("<edge "))
	if !isEdge && !bytes.HasPrefix(line.Text, []byte("<node ")) {
		return nil
	}
	var element struct {
		ID     string         `xml:"id,attr"`
		Source netip.AddrPort `xml:"source,attr"`
		Target netip.AddrPort `xml:"target,attr"`
		Data   []struct {
			Key   string `xml:"key,attr"`
			Value string `xml:",chardata"`
		} `xml:"data"`
	}
	err := xml.Unmarshal(line.Text, &element)
	rec := Record{Addr: element.Source, Peers: []netip.AddrPort{element.Target}}
	if !isEdge {
		rec = Record{}
		rec.Addr, _ = netip.ParseAddrPort(element.ID) // checked below
	}
	if err != nil || !rec.Addr.IsValid() || isEdge && !element.Target.IsValid() {
		return errors.New("not GraphML as `horizond crawl` writes it; export the graph as an edge list")
	}
	for _, data := range element.Data {
		if data.Key == "status" {
			rec.Status = Status(data.Value)
		}
	}
	return emit(rec)
}
