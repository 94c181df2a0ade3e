package record

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"
)

func parseJSON(line []byte, emit func(Record) error) error {
	rec, err := parseRecord(line)
	if err != nil {
		return err
	}
	return emit(rec)
}

func parseRecord(line []byte) (Record, error) {
	if rec, ok := parsePlain(string(line)); ok {
		return rec, rec.check()
	}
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

// parsePlain reads a record that is laid out as [Writer] does it and has no
// escape, several times as fast as encoding/json. It declines any other.
func parsePlain(line string) (rec Record, ok bool) {
	p := plainJSON{rest: line}
	p.expect(`{"addr":`)
	rec.Addr = p.addr()
	p.expect(`,"status":`)
	rec.Status = Status(p.text())
	rec.Error, rec.Agent = p.textField(`,"error":`), p.textField(`,"agent":`)
	rec.Peers, rec.Leaves = p.listField(`,"peers":[`), p.listField(`,"leaves":[`)
	if p.skip(`,"rtt_ms":`) {
		rtt, err := strconv.ParseFloat(p.number(), 64)
		p.require(err == nil)
		rec.RTT = rtt
	}
	rec.Hints = p.listField(`,"hints":[`)
	rec.Refusal, rec.HostID = p.textField(`,"refusal":`), p.textField(`,"host_id":`)
	if p.skip(`,"time":`) {
		p.require(rec.Time.UnmarshalText([]byte(p.text())) == nil)
	}
	rec.Network, rec.Country = p.textField(`,"network":`), p.textField(`,"country":`)
	if p.skip(`,"asn":`) {
		asn, err := strconv.ParseUint(p.number(), 10, 32)
		p.require(err == nil)
		rec.ASN = uint32(asn)
	}
	rec.ASName = p.textField(`,"as_name":`)
	if p.skip(`,"queries":`) {
		queries, err := strconv.Atoi(p.number())
		p.require(err == nil)
		rec.Queries = queries
	}
	rec.ID = p.textField(`,"id":`)
	for more := p.skip(`,"tags":[`); more; more = !p.skip("]") && p.expect(",") {
		rec.Tags = append(rec.Tags, p.text())
	}
	return rec, p.rest == "}"
}

// plainJSON drops the rest of its line at the first surprise.
type plainJSON struct{ rest string }

func (p *plainJSON) require(ok bool) {
	if !ok {
		p.rest = ""
	}
}

func (p *plainJSON) skip(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

func (p *plainJSON) expect(prefix string) (found bool) {
	found = p.skip(prefix)
	p.require(found)
	return found
}

func (p *plainJSON) quoted() (text string) {
	p.expect(`"`)
	text, p.rest, _ = strings.Cut(p.rest, `"`)
	return text
}

// text returns a copy, so that a record does not hold on to its line.
func (p *plainJSON) text() string {
	text := p.quoted()
	p.require(!strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == '\\' || r == utf8.RuneError }))
	return strings.Clone(text)
}

func (p *plainJSON) addr() netip.AddrPort {
	addr, err := netip.ParseAddrPort(p.quoted())
	p.require(err == nil && addr.Addr().Zone() == "")
	return addr
}

func (p *plainJSON) number() string {
	number := p.rest[:max(0, strings.IndexAny(p.rest, ",}"))]
	p.rest = p.rest[len(number):]
	p.require(json.Valid([]byte(number)))
	return number
}

func (p *plainJSON) textField(start string) string {
	if !p.skip(start) {
		return ""
	}
	return p.text()
}

func (p *plainJSON) listField(start string) []netip.AddrPort {
	if !p.skip(start) {
		return nil
	}
	if p.skip("]") {
		return []netip.AddrPort{}
	}
	untilEnd, _, _ := strings.Cut(p.rest, `"]`)
	list := make([]netip.AddrPort, 0, 1+strings.Count(untilEnd, ","))
	for more := true; more; more = p.skip(",") {
		list = append(list, p.addr())
	}
	p.expect("]")
	return list
}
