// Package mmdbtest writes MaxMind DB files for tests.
package mmdbtest

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
)

// Bytes returns a database with an entry for each network, such as "127.0.0.0/8".
func Bytes(t testing.TB, entries map[string]mmdbtype.Map) []byte {
	t.Helper()
	tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: "test", IncludeReservedNetworks: true})
	if err != nil {
		t.Fatal(err)
	}
	for cidr, entry := range entries {
		_, network, err := net.ParseCIDR(cidr)
		if err == nil {
			err = tree.Insert(network, entry)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	var data bytes.Buffer
	if _, err := tree.WriteTo(&data); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

// Loopback returns the path of a database that puts all of 127.0.0.0/8 in one place.
func Loopback(t testing.TB, country string, asn uint32, asName string) string {
	t.Helper()
	data := Bytes(t, map[string]mmdbtype.Map{"127.0.0.0/8": {
		"country":                        mmdbtype.Map{"iso_code": mmdbtype.String(country)},
		"autonomous_system_number":       mmdbtype.Uint32(asn),
		"autonomous_system_organization": mmdbtype.String(asName),
	}})
	path := filepath.Join(t.TempDir(), "places.mmdb")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
