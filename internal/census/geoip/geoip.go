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

// Past freeInflation bytes, gzip may grow by maxInflation. Real databases grow two to five times.
const (
	freeInflation = 64 << 20
	maxInflation  = 20
	maxUnpacked   = 1 << 30
)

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
		return nil, err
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
	// The first pass only measures, so that a file which is too large takes no memory.
	limit := min(freeInflation+maxInflation*int64(len(data)), maxUnpacked)
	size, err := gunzip(io.Discard, data, limit+1)
	switch {
	case err != nil:
		return nil, fmt.Errorf("damaged gzip data: %w", err)
	case size > limit:
		return nil, fmt.Errorf("gzip data grows over the limit of %d MiB; if that is right, unpack it first", limit>>20)
	}
	unpacked := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err = gunzip(unpacked, data, size)
	return unpacked.Bytes(), err
}

func gunzip(w io.Writer, data []byte, limit int64) (int64, error) {
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return 0, err
	}
	return io.Copy(w, io.LimitReader(r, limit))
}

// check walks the search tree and each entry. The library's Verify is stricter
// than the format, and refuses sound files such as those without a description.
func check(reader *maxminddb.Reader) (hasPlaces bool, err error) {
	// A tree has one leaf more than it has nodes, and its IPv4 part has up to three aliases. Only shared subtrees make
	// a walk longer, and they can make it endless. So that every leaf counts, the walk must skip none.
	left := 4 * (reader.Metadata.NodeCount + 1)
	checked := map[uintptr]bool{}
	for entry := range reader.Networks(maxminddb.IncludeNetworksWithoutData(), maxminddb.IncludeAliasedNetworks()) {
		if err := entry.Err(); err != nil {
			return false, err
		}
		if entry.Found() && !checked[entry.Offset()] {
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
