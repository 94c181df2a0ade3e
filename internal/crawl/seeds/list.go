package seeds

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/internal/text/textfile"
)

// maxNames bounds the host names of a list, since each costs a look-up.
const maxNames = 1000

// list collects the entries of a seed list, in any of its forms.
type list struct {
	defaultPort  uint16
	keepOverlays bool

	addrs    []netip.AddrPort // in the order of their first mention
	seen     map[netip.AddrPort]bool
	names    []host
	overlays []host // such as onions
	notes    []note
}

// note is a warning about a list, given once for all the places that it fits.
type note struct {
	text  string
	first string
	count int
}

const (
	noteOtherAddress = "addresses left out, as they stand beside a seed and not as one"
	noteHostCache    = "seeds left out, as LimeWire marks them as UDP host caches"
	noteCacheLine    = "lines of a cache's answer left out, as they name no peer"
	notePortGuessed  = "no header names the port, so a number on the line was taken for it"
	notePortUnused   = "the default port was used, though a number stands beside the address"
	notePortEmpty    = "the default port was used, as the port column is empty"
	notePortAlone    = "ports left out, as no host stands beside them"
)

// add keeps the addresses that a peer can have, and that are new.
func (l *list) add(addrs ...netip.AddrPort) {
	if l.seen == nil {
		l.seen = map[netip.AddrPort]bool{}
	}
	for _, addr := range addrs {
		if addr = scope.Canonical(addr); canBePeer(addr.Addr()) && addr.Port() != 0 && !l.seen[addr] {
			l.addrs, l.seen[addr] = append(l.addrs, addr), true
		}
	}
}

func (l *list) addHost(h host) error {
	switch {
	case h.ip.IsValid():
		l.add(netip.AddrPortFrom(h.ip, h.port))
	case l.keepOverlays && overlayOf(h.name) != "":
		l.overlays = append(l.overlays, h)
	case len(l.names) == maxNames:
		return fmt.Errorf("over the limit of %d host names", maxNames)
	default:
		l.names = append(l.names, h)
	}
	return nil
}

// warn calls place only for the first of its kind.
func (l *list) warn(text string, place func() string) {
	i := slices.IndexFunc(l.notes, func(n note) bool { return n.text == text })
	if i < 0 {
		i, l.notes = len(l.notes), append(l.notes, note{text: text, first: place()})
	}
	l.notes[i].count++
}

func placeOf(line int, text string) string {
	return fmt.Sprintf("line %d: %s", line, safetext.Clean(text, 80))
}

// read passes the error of an entry that it cannot understand to bad, and goes on
// if that returns nil.
func (l *list) read(r io.Reader, bad func(error) error) error {
	text, err := textfile.NewReader(r)
	if err != nil {
		return err
	}
	switch head := text.Head(); {
	case record.IsCrawl(head):
		err = l.readCrawl(text)
	case textfile.IsJSON(head):
		err = l.readJSON(text, bad)
	case seederLine.Match(head):
		err = l.readSeederDump(text, bad)
	default:
		err = l.readLines(text, bad)
	}
	for _, n := range l.notes {
		slog.Warn(n.text, "count", n.count, "first", n.first)
	}
	return err
}

func (l *list) readCrawl(text *textfile.Reader) error {
	return record.Scan(text.Text(), func(rec record.Record) error {
		if !rec.Status.Alive() {
			return nil
		}
		l.add(rec.Addr.Addr)
		if l.keepOverlays && rec.Addr.Name != "" {
			h, err := parseHost(rec.Addr.Name, 0)
			return cmp.Or(err, l.addHost(h))
		}
		return nil
	}, func(line textfile.Line) error {
		if ipv4.Match(line.Text) { // in a title
			l.warn(noteOtherAddress, func() string { return placeOf(line.Number, string(line.Text)) })
		}
		return nil
	})
}
