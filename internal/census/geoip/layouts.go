package geoip

import (
	"strconv"
	"strings"

	"github.com/oschwald/maxminddb-golang/v2"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/text/safetext"
)

const maxNameLength = 128

// path is a list of keys, as [maxminddb.Result.DecodePath] takes it.
type path []any

// Where each layout has a field, best first.
var (
	countryPaths = []path{
		{"country", "iso_code"},            // MaxMind, DB-IP
		{"country_code"},                   // ip-location-db, IPinfo Lite
		{"country"},                        // IPinfo's other files
		{"registered_country", "iso_code"}, // MaxMind, for anycast and satellite networks
	}
	asnPaths = []path{
		{"autonomous_system_number"},           // MaxMind, DB-IP Lite, ip-location-db
		{"traits", "autonomous_system_number"}, // MaxMind Enterprise, DB-IP ISP
		{"asn"},                                // IPinfo, as "AS64496"
	}
	asNamePaths = []path{
		{"autonomous_system_organization"},
		{"traits", "autonomous_system_organization"},
		{"as_name"},
		{"name"}, // IPinfo ASN
	}
)

func placeOf(entry maxminddb.Result) record.Place {
	place := record.Place{Country: first(entry, countryPaths, countryCode), ASN: first(entry, asnPaths, same[uint32])}
	if place.ASN == 0 {
		place.ASN = first(entry, asnPaths, asNumber)
	}
	if place.ASN != 0 {
		place.ASName = safetext.Clean(first(entry, asNamePaths, strings.TrimSpace), maxNameLength)
	}
	return place
}

// first returns the first value at paths that has type In, and that parse does not turn to zero.
func first[In any, Out comparable](entry maxminddb.Result, paths []path, parse func(In) Out) (zero Out) {
	for _, p := range paths {
		var value In
		if entry.DecodePath(&value, p...) != nil {
			continue
		}
		if parsed := parse(value); parsed != zero {
			return parsed
		}
	}
	return zero
}

func same[T any](value T) T { return value }

func countryCode(text string) string {
	const unknown = "ZZ"
	if code := strings.ToUpper(text); record.IsCountry(code) && code != unknown {
		return code
	}
	return ""
}

func asNumber(text string) uint32 {
	asn, err := strconv.ParseUint(strings.TrimPrefix(strings.ToUpper(text), "AS"), 10, 32)
	if err != nil {
		return 0
	}
	return uint32(asn)
}
