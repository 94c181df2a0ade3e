// Package geoip finds the country and the autonomous system of an address in
// MaxMind DB files.
package geoip

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/oschwald/maxminddb-golang/v2"

	"github.com/horizond/horizond/internal/crawl/record"
)

const maxUnpacked = 2 << 30

// Files are the databases to ask, in order. They are safe for concurrent use.
type Files []*file

type file struct {
	reader *maxminddb.Reader
	places sync.Map // from an offset in the file to its record.Place
}

// Open reads and checks each file. They are held in memory, since a mapped file
// would end the process when an updater writes over it.
func Open(paths []string) (Files, error) {
	var files Files
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		f, err := load(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		files = append(files, f)
	}
	return files, nil
}

// Locate returns the country and the AS from the first file that has each.
func (files Files) Locate(ip netip.Addr) (place record.Place) {
	for _, f := range files {
		found := f.locate(ip.Unmap())
		place.Country = cmp.Or(place.Country, found.Country)
		if place.ASN == 0 {
			place.ASN, place.ASName = found.ASN, found.ASName
		}
	}
	return place
}

func (f *file) locate(ip netip.Addr) record.Place {
	entry := f.reader.Lookup(ip)
	if !entry.Found() { // also for IPv6 in a file of IPv4
		return record.Place{}
	}
	place, ok := f.places.Load(entry.Offset())
	if !ok {
		place, _ = f.places.LoadOrStore(entry.Offset(), placeOf(entry))
	}
	return place.(record.Place)
}

func load(data []byte) (*file, error) {
	data, err := unpack(data)
	if err != nil {
		return nil, fmt.Errorf("damaged gzip data: %w", err)
	}
	const tarMagicAt = 257
	if bytes.HasPrefix(data[min(tarMagicAt, len(data)):], []byte("ustar")) || bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return nil, errors.New("this is an archive; unpack it, and give the .mmdb file in it")
	}
	reader, err := maxminddb.OpenBytes(data)
	if err != nil {
		return nil, fmt.Errorf("not a MaxMind DB (.mmdb) file, or one that is cut short: %w", err)
	}
	hasPlaces, err := check(reader)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the database is damaged; download it again: %w", err)
	case !hasPlaces:
		return nil, fmt.Errorf("this database, of type %.64q, has no country and no AS in a known layout", reader.Metadata.DatabaseType)
	}
	return &file{reader: reader}, nil
}

func unpack(data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		return data, nil
	}
	packed, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(packed, maxUnpacked))
}

// check walks the search tree and each entry. The library's Verify is stricter
// than the format, and refuses sound files such as those without a description.
func check(reader *maxminddb.Reader) (hasPlaces bool, err error) {
	checked := map[uintptr]bool{}
	left := 4 * (reader.Metadata.NodeCount + 1) // shared subtrees can make a walk endless
	for entry := range reader.Networks() {
		if err := entry.Err(); err != nil {
			return false, err
		}
		if !checked[entry.Offset()] {
			checked[entry.Offset()] = true
			if err := entry.Decode(new(struct{})); err != nil {
				return false, err
			}
			hasPlaces = hasPlaces || placeOf(entry) != record.Place{}
		}
		left--
		if left == 0 {
			break
		}
	}
	return hasPlaces, nil
}
