package metrics

import (
	"maps"
	"strings"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/network/all"
)

const maxCountries = 20

func (out scrape) census(o census.Overview) {
	n, _ := all.Networks.Find(o.Network) // one that only a later version knows has no clients
	labels := clientLabels(n)
	byClient := make([]int, len(labels))
	for client, count := range o.Clients {
		byClient[clientOf(client, labels)] += count
	}
	for i, count := range byClient {
		out.add(censusClients, float64(count), o.Network, labels[i])
	}

	countries := maps.Clone(o.Countries)
	maps.DeleteFunc(countries, func(code string, _ int) bool { return !isCountryCode(code) })
	top, _ := monitor.Top(countries, maxCountries)
	placed, shown := 0, 0
	for _, count := range o.Countries {
		placed += count
	}
	for _, country := range top {
		out.add(censusCountries, float64(country.Count), o.Network, country.Name)
		shown += country.Count
	}
	out.add(censusCountries, float64(placed-shown), o.Network, census.Other)
	out.add(censusCountries, float64(o.Up-placed), o.Network, census.Unknown)

	if o.Joined != nil {
		out.add(censusChanges, float64(*o.Joined), o.Network, "joined")
		out.add(censusChanges, float64(*o.Left), o.Network, "left")
	}
	if median := o.Survival.Median; median != nil {
		out.add(censusSession, *median, o.Network)
	}
}

func isCountryCode(text string) bool {
	return len(text) == 2 && strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}
