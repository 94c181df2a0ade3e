package decode

import (
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const rowSize = 16

var rowPattern = regexp.MustCompile(`^(?:0x)?([[:xdigit:]]{4,8})(?:(:?)(\s+)(.*))?$`)

// row is a line of a dump, split after its offset.
type row struct {
	offset       int64
	offsetDigits int
	colon        bool // as xxd and tcpdump write
	wideGap      bool
	rest         string
}

func parseRow(line line) (r row, ok bool) {
	m := rowPattern.FindStringSubmatch(string(line.Text))
	if m == nil {
		return r, false
	}
	offset, _ := strconv.ParseInt(m[1], 16, 64) // eight digits fit
	return row{offset, len(m[1]), m[2] != "", m[3] != " ", m[4]}, true
}

// data returns the bytes of the row, without the text column after them, which
// may look like hex too. bad is a word that should have been hex.
func (r row) data() (data []byte, bad string) {
	words := strings.Split(strings.ReplaceAll(r.rest, "\t", "   "), " ")
	for i, word := range words {
		isMiddleGap := word == "" && !r.colon && len(data) == rowSize/2 && words[i-1] != ""
		if isMiddleGap {
			continue
		}
		if word == "" || len(word) > len(words[0]) || !r.colon && len(data) == rowSize {
			break
		}
		group, err := hex.DecodeString(word)
		if err != nil && len(data) != rowSize {
			return data, word
		} else if err != nil {
			break
		}
		data = append(data, group...)
	}
	return data, ""
}

// isDump tells offsets from plain hex in groups, which can look much the same.
func isDump(lines []line) bool {
	const titles = 8
	for i := range min(len(lines), titles) {
		first, ok := parseRow(lines[i])
		if !ok || first.rest == "" {
			continue
		}
		group, _, _ := strings.Cut(first.rest, " ")
		data, _ := first.data()
		if first.colon || first.offsetDigits == 7 || first.offset == 0 && first.wideGap && len(group) == 2 {
			return len(data) > 0
		}
		if i+1 == len(lines) || len(group) != 2 {
			return false
		}
		second, ok := parseRow(lines[i+1])
		return ok && second.offsetDigits == first.offsetDigits && second.offset == first.offset+int64(len(data))
	}
	return false
}

// dump puts rows together by their offsets. Wireshark shows both directions of a
// stream in turns, each with offsets of its own.
type dump struct {
	parts   []Part
	ends    []position // what continues each part
	current int
	size    int64
}

type position struct {
	offset   int64
	indented bool
}

func readDump(lines []line) (Capture, error) {
	var d dump
	var skipped []int
	squeezed := false
	for _, line := range lines {
		r, isRow := parseRow(line)
		switch data, bad := r.data(); {
		case string(line.Text) == "*": // hexdump's mark for rows like the one before
			squeezed = true
		case !isRow:
			skipped = append(skipped, line.Number)
		case r.offsetDigits == 7:
			return Capture{}, line.Errorf("plain hexdump and od swap bytes or count in octal; use `hexdump -C` or `xxd`")
		case bad != "":
			return Capture{}, line.Errorf("%.20q is not hex", bad)
		case squeezed && r.offset > MaxInput-d.size:
			return Capture{}, errTooLarge
		default:
			if squeezed {
				d.repeatUpTo(r.offset)
			}
			squeezed = false
			if !d.seek(position{r.offset, line.indented}) {
				return Capture{}, line.Errorf("the offset should be %x; a line is missing, or the one before has a bad digit", d.ends[d.current].offset)
			}
			d.add(data)
		}
	}
	return Capture{Parts: d.parts, Skipped: skipped}, nil
}

// seek makes the part that continues at p the current one. Indentation only
// settles a tie, since a paste often loses some of it.
func (d *dump) seek(p position) bool {
	if p.offset == 0 || d.parts == nil {
		d.current, d.parts, d.ends = len(d.parts), append(d.parts, nil), append(d.ends, p)
		return true
	}
	other := len(d.parts) - 1
	if other == d.current {
		other = max(0, other-1)
	}
	if d.ends[d.current].offset != p.offset || d.ends[d.current] != p && d.ends[other] == p {
		if d.ends[other].offset != p.offset {
			return false
		}
		d.current = other
	}
	return true
}

func (d *dump) add(data []byte) {
	if len(data) > 0 {
		d.parts[d.current] = append(d.parts[d.current], data)
		d.ends[d.current].offset += int64(len(data))
		d.size += int64(len(data))
	}
}

func (d *dump) repeatUpTo(offset int64) {
	if d.parts == nil || d.parts[d.current] == nil {
		return
	}
	last := d.parts[d.current][len(d.parts[d.current])-1]
	d.add(slices.Repeat(last, int(max(0, offset-d.ends[d.current].offset))/len(last)))
}
