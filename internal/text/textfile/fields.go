package textfile

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"unicode"
)

// Separator returns what parts the fields of a line: its first tab, comma or
// semicolon before any comment, {dictionary} or second quote, or else a space.
func (l Line) Separator() byte {
	text := l.Text
	if _, rest, quoted := cutQuoted(text); quoted {
		text = rest
	}
	for i, c := range text {
		if c == '\t' || c == ',' || c == ';' {
			return c
		}
		if i > 0 && text[i-1] == ' ' && (c == '#' || c == '{' || c == '"') {
			break
		}
	}
	return ' '
}

// AppendFields appends the line's fields, at least one, without their quotes, the
// space around them or a comment that ends the line. They alias the line.
func (l Line) AppendFields(dst [][]byte) [][]byte {
	if l.startsWithLooseNumbers() {
		return slices.AppendSeq(dst, bytes.FieldsFuncSeq(l.Text, isSeparator))
	}
	return l.appendFieldsBy(dst, l.Separator())
}

// AppendColumns is AppendFields below a header of that many columns. Tabs alone
// part the fields if that fits the header, so a cell may be empty or hold spaces.
func (l Line) AppendColumns(dst [][]byte, columns int) [][]byte {
	if columns > 2 && bytes.Count(l.Text, []byte{'\t'}) == columns-1 {
		return l.appendFieldsBy(dst, '\t')
	}
	return l.AppendFields(dst)
}

func (l Line) appendFieldsBy(dst [][]byte, separator byte) [][]byte {
	for text, more := l.Text, true; more; {
		text = bytes.TrimLeft(text, " ")
		if field, rest, quoted := cutQuoted(text); quoted {
			_, text, more = bytes.Cut(rest, []byte{separator})
			dst = append(dst, bytes.TrimSpace(field))
			continue
		}
		if len(text) < len(l.Text) && bytes.HasPrefix(text, []byte("# ")) {
			break
		}
		var field []byte
		field, text, more = bytes.Cut(text, []byte{separator})
		field, _, commented := bytes.Cut(field, []byte(" #"))
		dst, more = append(dst, bytes.TrimSpace(field)), more && !commented
	}
	return dst
}

// startsWithLooseNumbers reports whether the line starts with two numbers that
// have only blanks between them. Such lines are often aligned by hand, so their
// separators may be mixed and repeated.
func (l Line) startsWithLooseNumbers() bool {
	afterFirst := l.Text[numberLength(l.Text):]
	second := bytes.TrimLeftFunc(afterFirst, unicode.IsSpace)
	afterSecond := second[numberLength(second):]
	return len(afterFirst) < len(l.Text) && len(second) < len(afterFirst) && len(afterSecond) < len(second) &&
		(len(afterSecond) == 0 || isSeparator(rune(afterSecond[0])))
}

// cutQuoted splits text after the quoted field that starts it, if one does.
// A doubled quote inside the field is left as it is.
func cutQuoted(text []byte) (field, rest []byte, found bool) {
	if len(text) == 0 || text[0] != '"' && text[0] != '\'' {
		return nil, nil, false
	}
	for i, quote := 1, text[0]; i < len(text); i++ {
		if text[i] != quote {
			continue
		}
		if i+1 == len(text) || text[i+1] != quote {
			return text[1:i], text[i+1:], true
		}
		i++
	}
	return nil, nil, false
}

// Column returns the index of the first field that is one of names, in any
// case, or -1.
func Column(fields [][]byte, names ...string) int {
	return slices.IndexFunc(fields, func(field []byte) bool {
		return slices.ContainsFunc(names, func(name string) bool { return bytes.EqualFold(field, []byte(name)) })
	})
}

// IsNumber reports whether field is a number or a numeric IPv4 address.
func IsNumber(field []byte) bool { return len(field) > 0 && numberLength(field) == len(field) }

func numberLength(text []byte) int {
	for i, c := range text {
		if !isDigit(c) && (i == 0 || c != '.' && c != ':') {
			return i
		}
	}
	return len(text)
}

func isDigit(c byte) bool     { return '0' <= c && c <= '9' }
func isSeparator(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

// WholeNumber reads a number with no sign or fraction, also as a table of
// floating-point numbers spells it: 7001, 7001.0, 7001,0 or 7.001e+03.
func WholeNumber(field []byte) (n int, ok bool) {
	const maxDigits = 15 // a float64 holds them all
	for i, c := range field {
		if i > 0 && (c == '.' || c == ',') {
			return wholeFloat(field[:i], field[i+1:])
		}
		if i > 0 && c|0x20 == 'e' && bytes.HasPrefix(field[i+1:], []byte{'+'}) { // 12e3 is more likely hex
			return wholeFloat(field[:i], field[i:])
		}
		if !isDigit(c) || i == maxDigits {
			return 0, false
		}
		n = 10*n + int(c-'0')
	}
	return n, len(field) > 0
}

func wholeFloat(whole, fraction []byte) (int, bool) {
	// 7.000 may be seven thousand.
	if len(whole) <= 3 && len(fraction) == 3 && !bytes.ContainsAny(fraction, "eE") || len(bytes.Trim(fraction, "0123456789eE+")) > 0 || bytes.IndexByte(fraction, '.') >= 0 {
		return 0, false
	}
	f, err := strconv.ParseFloat(string(whole)+"."+string(fraction), 64)
	return int(f), err == nil && f < 1e15 && f == math.Trunc(f)
}
