package geoip

import (
	"bytes"
	"compress/gzip"
	"net/netip"
	"strings"
	"testing"

	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/testutil/mmdbtest"
)

type (
	entry = mmdbtype.Map
	text  = mmdbtype.String
)

func database(t testing.TB, e entry) []byte {
	return mmdbtest.Bytes(t, map[string]entry{"127.0.0.0/8": e, "2001:db8::/32": e})
}

func loadAll(t *testing.T, databases ...[]byte) (files Files) {
	t.Helper()
	for _, data := range databases {
		f, err := load(data)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, f)
	}
	return files
}

func TestLayouts(t *testing.T) {
	as := entry{"autonomous_system_number": mmdbtype.Uint32(64496), "autonomous_system_organization": text("Example")}
	germany := entry{"iso_code": text("DE"), "names": entry{"en": text("Germany")}}
	for name, entries := range map[string][]entry{
		"MaxMind":            {{"country": germany, "registered_country": entry{"iso_code": text("US")}}, as},
		"MaxMind, anycast":   {as, {"registered_country": germany}},
		"DB-IP ISP":          {{"country": germany, "traits": as}},
		"IPinfo Lite":        {{"country": text("Germany"), "country_code": text("DE"), "asn": text("AS64496"), "as_name": text("Example")}},
		"IPinfo country ASN": {{"country": text("DE"), "country_name": text("Germany"), "asn": text("AS64496"), "as_name": text("Example")}},
		"IPinfo ASN":         {{"country": text("DE")}, {"asn": text("AS64496"), "name": text("Example"), "country": text("US")}},
		"ip-location-db":     {{"country_code": text("DE")}, as},
	} {
		var files Files
		for _, e := range entries {
			files = append(files, loadAll(t, database(t, e))...)
		}
		for _, ip := range []string{"127.1.2.3", "::ffff:127.1.2.3", "2001:db8::1"} {
			if got := files.Locate(netip.MustParseAddr(ip)); got != (record.Place{Country: "DE", ASN: 64496, ASName: "Example"}) {
				t.Errorf("%s puts %s in %+v", name, ip, got)
			}
		}
		if got := files.Locate(netip.MustParseAddr("192.0.2.1")); got != (record.Place{}) {
			t.Errorf("%s puts an unlisted address in %+v", name, got)
		}
	}
}

func gzipped(data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(data)
	_ = w.Close()
	return packed.Bytes()
}

func TestGzipIsUnpackedAndNamesAreCleaned(t *testing.T) {
	files := loadAll(t, gzipped(database(t, entry{"asn": text("AS7"), "as_name": text("a\x1b[2J")})))
	if got := files.Locate(netip.MustParseAddr("127.0.0.1")); got != (record.Place{ASN: 7, ASName: "a\ufffd[2J"}) {
		t.Errorf("got %+v", got)
	}
}

func TestWrongFilesAreRefused(t *testing.T) {
	sound := database(t, entry{"country_code": text("DE")})
	badTree, badEntry := bytes.Clone(sound), bytes.Replace(sound, []byte("\x42DE"), []byte("\x5f\xff\xff"), 1)
	copy(badTree[70:], bytes.Repeat([]byte{0xff}, 14))
	for _, c := range []struct {
		data []byte
		want string
	}{
		{nil, "not a MaxMind DB"},
		{[]byte("1.0.0.0,1.0.0.255,AU\n"), "not a MaxMind DB"},
		{sound[:len(sound)/2], "cut short"},
		{gzipped(sound)[:100], "damaged gzip"},
		{gzipped(append(append(make([]byte, 257), "ustar"...), sound...)), "archive"},
		{badTree, "damaged"},
		{badEntry, "damaged"},
		{database(t, entry{"is_anonymous": mmdbtype.Bool(true)}), "no country and no AS"},
	} {
		if _, err := load(c.data); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// FuzzLoad holds that a file is refused, or gives only well-formed places.
func FuzzLoad(f *testing.F) {
	f.Add(database(f, entry{"country": entry{"iso_code": text("DE")}, "asn": text("AS1")}))
	f.Fuzz(func(t *testing.T, data []byte) {
		loaded, err := load(data)
		if err != nil {
			return
		}
		if got := loaded.locate(netip.MustParseAddr("127.0.0.1")); got.Country != "" && !record.IsCountry(got.Country) {
			t.Fatalf("got %+v", got)
		}
	})
}
