package census

import (
	"cmp"
	"regexp"
	"strings"
)

// A version starts with a digit. It follows a slash, a colon or a space, with
// or without a "v"; or, if it has a dot, the name itself.
var (
	separatedVersion = regexp.MustCompile(`^(.+?)(?:[/:]\s*|\s+)[vV]?(\d[\w.+~-]*)`)
	attachedVersion  = regexp.MustCompile(`^(.*?\pL)[-_]?(\d+\.\d[\w.+~-]*)`)
)

// SplitAgent returns the client and the version in an agent such as
// "LimeWire/4.18.8 (Pro)", "BearShare Lite 5.2.5" or "coin:0.27.1(remark)".
// The version is empty if there is none, and an empty agent is [Unknown].
func SplitAgent(agent string) (client, version string) {
	agent = strings.Trim(agent, "/ ")
	product := agent
	if i := strings.IndexAny(agent, "(;,["); i > 0 {
		product = strings.TrimSpace(agent[:i])
	}
	for _, pattern := range []*regexp.Regexp{separatedVersion, attachedVersion} {
		if m := pattern.FindStringSubmatch(product); m != nil {
			return cmp.Or(strings.TrimSpace(m[1]), Unknown), strings.TrimRight(m[2], ".-")
		}
	}
	return cmp.Or(product, Unknown), ""
}

// AgentKeys returns the keys under which [Counts] has an agent.
func AgentKeys(agent string) (whole, client, version string) {
	client, number := SplitAgent(agent)
	return cmp.Or(agent, Unknown), client, strings.TrimSpace(client + " " + number)
}
