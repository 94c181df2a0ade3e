package census

import (
	"cmp"
	"regexp"
	"strings"
)

var (
	// bip14Agent is a stack of products, from the protocol's library to the program:
	// "/btcwire:0.5.0/btcd:0.24.2/". The last is the client.
	bip14Agent   = regexp.MustCompile(`^/(?:.*/)?([^/:(]+):\s*[vV]?([^/(]*)[^/]*/?$`)
	bip14Comment = regexp.MustCompile(`\([^)]*\)?`)
	// pathAgent is Ethereum's form, in which the operator may put a name before the
	// version: "Geth/my-node/v1.14.0-stable/linux-amd64/go1.22".
	pathAgent = regexp.MustCompile(`^([^/:\s]+)/(?:(?:[^/\d][^/]*|\d[^/.]*)/)*?v(\d+\.\d[\w.+~-]*)`)
	// modulePath is what go-libp2p sends unless told otherwise: "github.com/org/app@v1.2.3".
	modulePath = regexp.MustCompile(`^([\w-]+\.[\w.-]+/\S+?)@[vV]?([\w.+~-]*)`)
	// Elsewhere a version starts with a digit. It follows a slash, a colon or a space,
	// with or without a "v"; or, if it has a dot, the name itself.
	separatedVersion = regexp.MustCompile(`^(.+?)(?:[/:]\s*|\s+)[vV]?(\d[\w.+~-]*)`)
	attachedVersion  = regexp.MustCompile(`^(.*?\pL)[-_]?(\d+\.\d[\w.+~-]*)`)
	// buildSuffix would make each build of a release a version of its own: "+mainnet+git.1a2b",
	// "-d6ba8c3", "-stable-87246f3c".
	buildSuffix = regexp.MustCompile(`(-stable)?(-[0-9a-f]{6,}([-+].*)?|\+.*)$|-stable$`)
)

// SplitAgent returns the client and the version in an agent such as "LimeWire/4.18.8 (Pro)",
// "/Satoshi:27.0.0/", "kubo/0.32.1/abc" or "Geth/v1.14.0-stable/linux-amd64/go1.22".
// The version is empty if there is none, and an empty agent is [Unknown].
func SplitAgent(agent string) (client, version string) {
	// A comment may hold slashes and colons, so only its opening bracket is left.
	if m := bip14Agent.FindStringSubmatch(bip14Comment.ReplaceAllString(agent, "(")); m != nil {
		return cmp.Or(strings.TrimSpace(m[1]), Unknown), strings.TrimSpace(m[2])
	}
	product := strings.Trim(agent, "/ ")
	if i := strings.IndexAny(product, "(;,["); i > 0 {
		product = strings.TrimSpace(product[:i])
	}
	for _, pattern := range []*regexp.Regexp{pathAgent, modulePath, separatedVersion, attachedVersion} {
		if m := pattern.FindStringSubmatch(product); m != nil {
			version = strings.TrimRight(buildSuffix.ReplaceAllString(m[2], ""), ".-")
			return cmp.Or(strings.TrimSpace(m[1]), Unknown), version
		}
	}
	return cmp.Or(product, Unknown), ""
}

// AgentKeys returns the keys under which [Counts] has an agent.
func AgentKeys(agent string) (whole, client, version string) {
	client, number := SplitAgent(agent)
	return cmp.Or(agent, Unknown), client, strings.TrimSpace(client + " " + number)
}
