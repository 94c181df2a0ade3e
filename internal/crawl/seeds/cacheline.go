package seeds

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/horizond/horizond/internal/text/textfile"
)

var (
	errHTML     = errors.New("this is HTML, not a list of addresses")
	errServices = errors.New("this is Shareaza's DefaultServices.dat, which lists caches and not peers; in its place " +
		"give the URL of one line that is marked M, or 1 for Gnutella, or 2 for Gnutella2")
)

var (
	htmlPage = regexp.MustCompile(`(?i)^<(!doctype|html|head|body)`)
	// phpNotice ends where a cache's own answer may go on, in the same line.
	phpNotice = regexp.MustCompile(`(?i)^(<.*>|(php )?(notice|warning|deprecated|strict standards|fatal error):.*?( on line \d+\b|$))`)
	// cacheKeyword starts a line of GWebCache 2, or one of version 1 that has no peer.
	cacheKeyword = regexp.MustCompile(`^(?:([a-zA-Z])\||(?i:uhc|ukhl|pong|info|nets?|url|stats?|ping|update)[|:]|(?:PONG|OK|WARNING)\b|https?://)`)
	// shareazaService is a line of DefaultServices.dat: a letter for the kind of service, then its URL.
	shareazaService = regexp.MustCompile(`^[12A-Z] +(https?://|uhc:|ukhl:|gnutella[12]?:host:)\S+$`)
	// limeWireCache is a line of gnutella.net whose seventh field counts a UDP host cache's failures.
	limeWireCache = regexp.MustCompile(`^[^,]+,\d*,\d{12,13},(\d{12,13};?)*,(\d{12,13};?)*,[a-zA-Z_]*,\d+(,|$)`)
)

// trimCacheText returns the part of a line that can name peers, without what a
// web cache, its PHP or LimeWire has put there.
func (r *lineReader) trimCacheText(line textfile.Line) ([]byte, error) {
	text := line.Text
	warn := func(note string) { r.warn(note, func() string { return placeOf(line.Number, string(line.Text)) }) }
	if limeWireCache.Match(text) {
		r.started = true
		warn(noteHostCache)
		return nil, nil
	}
	switch {
	case shareazaService.Match(text) && !r.started:
		return nil, errServices
	case text[0] <= '9':
		return text, nil
	case htmlPage.Match(text):
		return nil, errHTML
	case bytes.HasPrefix(text, []byte("ERROR")):
		return nil, errors.New("the cache reports an error")
	}
	if notice := phpNotice.Find(text); notice != nil {
		r.sawMarkup = r.sawMarkup || text[0] == '<'
		text = bytes.TrimSpace(text[len(notice):])
		warn(noteCacheLine)
	}
	keyword := cacheKeyword.FindSubmatch(text)
	if keyword == nil {
		return text, nil
	}
	r.started = true
	switch kind := string(bytes.ToUpper(keyword[1])); {
	case kind == "H":
		entry, rest, _ := bytes.Cut(text[2:], []byte{'|'})
		if withPort.Match(rest) {
			warn(noteOtherAddress)
		}
		return entry, nil
	case kind == "U" && bytes.Contains(text, []byte("://")): // another cache
	case kind != "I" || ipv4.Match(text) || withPort.Match(text):
		warn(noteCacheLine)
	}
	return nil, nil
}
