package seeds

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/text/textfile"
)

const (
	maxHeadings = 4    // titles and headers above the first address
	maxNames    = 1000 // each costs a look-up

	// limeWireCacheField is filled in gnutella.net for a UDP host cache.
	limeWireCacheField = 6
)

// list collects the entries of a seed list, in any of its forms.
type list struct {
	defaultPort uint16

	addrs  []netip.AddrPort
	names  []host
	caches int // lines that name a UDP host cache, not a peer
	seen   map[netip.AddrPort]struct{}

	headings   int
	started    bool // an entry was read, so no heading can follow
	hasHeader  bool
	hostColumn int
	portColumn int // 0 for none
	fields     [][]byte
}

func (l *list) add(addrs ...netip.AddrPort) {
	if l.seen == nil {
		l.seen = map[netip.AddrPort]struct{}{}
	}
	for _, addr := range addrs {
		addr = scope.Canonical(addr)
		if _, seen := l.seen[addr]; !seen && canBePeer(addr.Addr()) && addr.Port() != 0 {
			l.seen[addr] = struct{}{}
			l.addrs = append(l.addrs, addr)
		}
	}
}

// read passes the error of a line that it cannot understand to bad, and goes on
// if that returns nil.
func (l *list) read(r io.Reader, bad func(error) error) error {
	return record.Scan(r, func(rec record.Record) error {
		if rec.Status.Alive() {
			l.add(rec.Addr)
		}
		return nil
	}, func(line textfile.Line) error {
		switch {
		case line.Text[0] == '<' && !bytes.HasPrefix(line.Text, []byte("<?xml")):
			return line.Errorf("this is HTML, not a list of addresses")
		case bytes.HasPrefix(line.Text, []byte("ERROR")):
			return line.Errorf("the cache reports an error")
		}
		if err := l.parse(line); err != nil {
			return bad(line.Errorf("%w", err))
		}
		return nil
	})
}

func (l *list) parse(line textfile.Line) error {
	l.fields = line.AppendFields(l.fields[:0])
	entry, _, _ := strings.Cut(l.field(l.hostColumn), " ") // gtk-gnutella adds a date
	if len(entry) >= 2 && entry[1] == '|' {
		if entry[0] != 'H' && entry[0] != 'h' {
			return nil // other caches, or information
		}
		entry, _, _ = strings.Cut(entry[2:], "|")
	}
	h, err := parseHost(entry, l.defaultPort)
	if err == nil && !h.hasPort && !strings.ContainsAny(entry, ".:") && entry != "localhost" {
		err = errNotHost // any word would pass for a name
	}
	if err != nil {
		return l.heading(entry, err)
	}
	l.started, h.line = true, line.Number
	if !l.hasHeader && line.Separator() == ',' && l.field(limeWireCacheField) != "" {
		l.caches++
		return nil
	}
	if !h.hasPort {
		if h.port, err = l.portField(); err != nil {
			return err
		}
	}
	switch {
	case h.ip.IsValid():
		l.add(netip.AddrPortFrom(h.ip, h.port))
	case len(l.names) == maxNames:
		return fmt.Errorf("over the limit of %d host names", maxNames)
	default:
		l.names = append(l.names, h)
	}
	return nil
}

// portField returns the port of an entry that has none after a colon.
func (l *list) portField() (uint16, error) {
	const firstUserPort = 1024 // a smaller number is more likely a count or a rank
	switch next := parsePort(l.field(l.hostColumn + 1)); {
	case l.portColumn > 0 && l.field(l.portColumn) != "":
		if port := parsePort(l.field(l.portColumn)); port != 0 {
			return port, nil
		}
		return 0, errors.New("the port is not a number from 1 to 65535")
	case !l.hasHeader && next >= firstUserPort:
		return next, nil
	}
	return l.defaultPort, nil
}

// heading accepts a title or a header, and returns err for any other line.
func (l *list) heading(entry string, err error) error {
	meantAsAddress := strings.ContainsAny(entry, "0123456789") && strings.ContainsAny(entry, ".:")
	if l.headings++; l.started || meantAsAddress || l.headings > maxHeadings {
		return err
	}
	if column := textfile.Column(l.fields, "addr", "address", "ip", "ip address", "host", "peer", "seed"); column >= 0 {
		l.hasHeader, l.hostColumn = true, column
		l.portColumn = max(textfile.Column(l.fields, "port"), 0)
	}
	return nil
}

func (l *list) field(i int) string {
	if i >= len(l.fields) {
		return ""
	}
	return string(l.fields[i])
}
