package seeds

import (
	"regexp"
	"slices"
	"strings"
)

var (
	ipv4 = regexp.MustCompile(`\d+\.\d+\.\d+\.\d+`)
	// withPort matches inside other text, such as a URL.
	withPort = regexp.MustCompile(`(\d+\.\d+\.\d+\.\d+|\[[[:xdigit:]:.]+\]|[\w-]\.[a-zA-Z]+):\d|/ip[46]/`)
	// mistyped matches what was meant as an address, in any place.
	mistyped = regexp.MustCompile(`^(\d+(\.\d+){2,}|\[[[:xdigit:]:.]+\]):`)
)

// parseEntry is parseHost for text that may be anything. A name needs a dot, or
// else any word would pass for one; in the first place of a line, a port will do.
func parseEntry(text string, defaultPort uint16, isFirst bool) (host, error) {
	if !strings.ContainsAny(text, ".:") && text != "localhost" {
		return host{}, errNotHost
	}
	h, err := parseHost(text, defaultPort)
	if err == nil && !h.ip.IsValid() && !isFirst && h.name != "localhost" && !hasTopLevelDomain(h.name) && overlayOf(h.name) == "" {
		err = errNotHost
	}
	return h, err
}

func hasTopLevelDomain(name string) bool {
	name = strings.ToLower(strings.TrimSuffix(name, "."))
	dot := strings.LastIndexByte(name, '.')
	return dot > 0 && len(name)-dot > 2 && strings.Trim(name[dot+1:], "abcdefghijklmnopqrstuvwxyz") == ""
}

// hostHeadings are what a column or a JSON key of hosts is called, the surest first.
var hostHeadings = []string{
	"addr", "address", "ip", "ipaddress", "ipaddr", "ipv4", "ipv6", "ipport", "hostport", "endpoint",
	"host", "hostname", "peer", "seed", "node", "server",
}

// hostRank is the place of heading in hostHeadings, or past them all.
func hostRank(heading string) (rank int, ok bool) {
	rank = slices.Index(hostHeadings, strings.ToLower(headingPunctuation.Replace(heading)))
	if rank < 0 {
		return len(hostHeadings), false
	}
	return rank, true
}

var headingPunctuation = strings.NewReplacer(" ", "", "_", "", "-", "", ":", "", ".", "")

// portHeadings match what a column or a JSON key of ports is called, the surest first.
var portHeadings = []*regexp.Regexp{
	regexp.MustCompile(`(?i)^port$`),
	regexp.MustCompile(`(?i)^(tcp|listen|listening|peer|p2p)[ _.-]?port$|^port[ _.-]?(tcp|number|num|no\.?|nr\.?|nummer)$`),
	regexp.MustCompile(`(?i:(^|[ _.(-]|udp)ports?($|[ _.(-])|^(puerto|porta)$)|[a-z]Port$`),
}

// portRank is hostRank for portHeadings.
func portRank(heading string) (rank int, ok bool) {
	_, isHost := hostRank(heading)
	for rank, pattern := range portHeadings {
		if !isHost && pattern.MatchString(heading) {
			return rank, true
		}
	}
	return len(portHeadings), false
}
