package seeds

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/horizond/horizond/internal/text/textfile"
)

// maxHeadings bounds the titles and headers above the first address.
const maxHeadings = 4

// lineReader reads a list of lines, each with one address or many, and any other fields.
type lineReader struct {
	*list
	headings  int
	started   bool // an entry was read, so no heading can follow
	sawMarkup bool
	header    header
	guessed   guessedPort

	line   textfile.Line
	fields [][]byte
	words  []word
}

// word is a field, or a part of one that holds several.
type word struct {
	text   string
	column int
	host   host
	err    error // why it is no host
}

func (w word) isHost() bool { return w.err == nil }

func (l *list) readLines(text *textfile.Reader, bad func(error) error) error {
	r := lineReader{list: l, header: header{host: -1, port: -1}}
	text.JoinQuoted = true
	err := text.Each(func(line textfile.Line) error {
		entries, err := r.trimCacheText(line)
		if err != nil {
			return line.Errorf("%w", err)
		}
		if len(entries) == 0 {
			return nil
		}
		r.line = textfile.Line{Number: line.Number, Text: entries}
		if err := r.readLine(); err != nil {
			return bad(line.Errorf("%w", err))
		}
		return nil
	})
	if err == nil && r.sawMarkup && len(l.addrs) == 0 {
		return errHTML
	}
	return err
}

func (r *lineReader) note(text string) {
	r.warn(text, func() string { return placeOf(r.line.Number, string(r.line.Text)) })
}

func (r *lineReader) split() {
	r.fields, r.words = r.line.AppendColumns(r.fields[:0], r.header.columns), r.words[:0]
	for column, field := range r.fields {
		if _, isNumber := textfile.WholeNumber(field); isNumber { // such as 7001,0
			r.words = append(r.words, word{text: string(field), column: column, err: errNotHost})
			continue
		}
		for text := range strings.FieldsFuncSeq(string(field), isBetweenWords) {
			if !strings.HasPrefix(text, "[") || !strings.Contains(text, "]") || strings.Count(text, ":") < 2 { // not IPv6
				text = strings.Trim(text, "[]")
			}
			h, err := parseEntry(text, r.defaultPort, len(r.words) == 0 || column == r.header.host)
			h.line = r.line.Number
			if text != "" {
				r.words = append(r.words, word{text, column, h, err})
			}
		}
	}
}

func isBetweenWords(c rune) bool {
	return strings.ContainsRune(`,;|"'(){}=`, c) || unicode.IsSpace(c)
}

func (r *lineReader) readLine() error {
	r.split()
	if len(r.words) == 0 {
		return nil
	}
	first := r.firstSeed()
	if first < 0 {
		return r.readHeading()
	}
	r.started = true
	seed := r.words[first]
	onlyHosts := !slices.ContainsFunc(r.words, func(w word) bool { return !w.isHost() && parsePort(w.text) < firstUserPort })
	var failure error
	for i, w := range r.words {
		inPlace := r.header.host < 0 || w.column == seed.column
		switch {
		case i == first,
			w.isHost() && inPlace && (w.host.hasPort || onlyHosts && (w.host.ip.IsValid() || !seed.host.ip.IsValid())):
			failure = cmp.Or(failure, r.addWord(i))
		case !w.isHost() && inPlace && mistyped.MatchString(w.text):
			failure = cmp.Or(failure, w.err)
		case w.isHost() && w.host != seed.host, !w.isHost() && (withPort.MatchString(w.text) || isDottedQuad(w.text)):
			r.note(noteOtherAddress)
		}
	}
	return failure
}

func isDottedQuad(text string) bool {
	return strings.Count(text, ".") == 3 && textfile.IsNumber([]byte(text))
}

// firstSeed returns the word that the line is about, or -1.
func (r *lineReader) firstSeed() int {
	for _, fits := range [...]func(word) bool{
		func(w word) bool { return w.column == r.header.host },
		func(w word) bool { return w.host.hasPort },
		func(w word) bool { return w.host.ip.IsValid() },
		func(w word) bool { return w.column == 0 && w.text == r.words[0].text || r.header.port >= 0 },
	} {
		for i, w := range r.words {
			if w.isHost() && fits(w) {
				return i
			}
		}
	}
	return -1
}

func (r *lineReader) addWord(i int) (err error) {
	h := r.words[i].host
	if !h.hasPort {
		h.port, err = r.portOf(i)
	}
	if err != nil {
		return err
	}
	return r.addHost(h)
}

// readHeading accepts a title or a header, and says what is wrong with any other line.
func (r *lineReader) readHeading() error {
	for i, w := range r.words {
		isFirst := i == 0 && strings.ContainsAny(w.text, "0123456789") && strings.ContainsAny(w.text, ".:")
		if isFirst || ipv4.MatchString(w.text) || withPort.MatchString(w.text) {
			return cmp.Or(w.err, errNotHost)
		}
	}
	if strings.Trim(string(r.line.Text), "-=+|: ") == "" { // a rule under a header
		return nil
	}
	r.headings++
	if r.started || r.headings > maxHeadings {
		return errNotHost
	}
	r.readHeader()
	return nil
}
