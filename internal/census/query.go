package census

import (
	"cmp"
	"strings"
	"sync"

	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
)

// Filter selects the nodes that match all of its fields that are set. ASCII case
// is ignored, but for Network.
type Filter struct {
	Network string
	State   State
	// Agent is a key of Agents, Clients or Versions in [Counts].
	Agent string
	// These are keys of their maps in [Counts], or [Unknown].
	Country, ASN, Chain, Protocol, Transport string
	// Search is the start of an ID or an address, or part of what a table of nodes
	// shows: an agent, a version, a chain, a country or an AS. A whole address that
	// some node has, and a country's code, match nothing longer.
	Search string
}

// Query asks for the nodes that match its filter and follow After.
type Query struct {
	Filter
	After Key
	// Skip leaves out so many nodes first. It needs a Network.
	Skip, Limit int
}

// MaxMatches is as far as a [Page] counts.
const MaxMatches = 10_000

// Page is the answer to a [Query].
type Page struct {
	Nodes []Node
	// Matches counts the nodes that match the filter in the last network that was
	// read. It is above [MaxMatches] if there are more than that.
	Matches int
	// Edition changes when the stored census is replaced. Pages of two editions do not fit together.
	Edition int
}

// CountryName returns the English name for an ISO code, and any other text as it is.
func CountryName(code string) string { return cmp.Or(countryNames()[code], code) }

var countryNames = sync.OnceValue(func() map[string]string {
	names := map[string]string{}
	for i := range 26 * 26 {
		code := string([]byte{byte('A' + i/26), byte('A' + i%26)})
		region, err := language.ParseRegion(code)
		if err == nil && region.IsCountry() && region.Canonicalize() == region && (!region.IsPrivateUse() || code == "XK") {
			names[code] = display.English.Regions().Name(region)
		}
	}
	return names
})

// IsCountryCode reports whether text is the ISO code of a country, in any case.
func IsCountryCode(text string) bool { return countryNames()[strings.ToUpper(text)] != "" }

// CountriesNamed returns the codes of the countries whose name is text or, if
// there are none, holds it. So "Niger" is not Nigeria.
func CountriesNamed(text string) (codes []string) {
	var whole []string
	for code, name := range countryNames() {
		if strings.EqualFold(name, text) {
			whole = append(whole, code)
		} else if strings.Contains(strings.ToLower(name), strings.ToLower(text)) {
			codes = append(codes, code)
		}
	}
	if whole != nil {
		return whole
	}
	return codes
}
