package main

import (
	"fmt"

	"github.com/horizond/horizond/internal/census/geoip"
	"github.com/horizond/horizond/internal/crawl"
)

// geoipFlag is embedded by every command that can say where nodes are.
type geoipFlag struct {
	GeoIP []string `name:"geoip" placeholder:"FILE" help:"A MaxMind DB (.mmdb) file with countries or ASes. May repeat."`
}

// locator returns nil without the flag.
func (f geoipFlag) locator() (crawl.Locator, error) {
	if len(f.GeoIP) == 0 {
		return nil, nil
	}
	files, err := geoip.Open(f.GeoIP)
	if err != nil {
		return nil, fmt.Errorf("--geoip: %w", err)
	}
	return files.Locate, nil
}
