package census

import (
	"strings"
	"testing"
)

func TestSplitAgent(t *testing.T) {
	for agent, want := range map[string][2]string{
		"LimeWire/4.18.8 (Pro)":                                     {"LimeWire", "4.18.8"},
		"gtk-gnutella/1.2.3-dev (2024-03-03; GTK2; Linux x86_64)":   {"gtk-gnutella", "1.2.3-dev"},
		"BearShare Lite 5.2.5.1 (Polska)":                           {"BearShare Lite", "5.2.5.1"},
		"Shareaza 2.7.10.2":                                         {"Shareaza", "2.7.10.2"},
		"Frosty/4.21.8 LimeWire/4.21":                               {"Frosty", "4.21.8"},
		"giFT-Gnutella/0.0.11":                                      {"giFT-Gnutella", "0.0.11"},
		"G2CD v0.0.00.11":                                           {"G2CD", "0.0.00.11"},
		"Morpheus5.4":                                               {"Morpheus", "5.4"},
		"coin:0.27.1(remark 2)":                                     {"coin", "0.27.1"},
		"libtorrent/2.0.8":                                          {"libtorrent", "2.0.8"},
		"MP3Rocket":                                                 {"MP3Rocket", ""},
		"alice, 2 shares (a, b)":                                    {"alice", ""},
		"/Satoshi:27.0.0/":                                          {"Satoshi", "27.0.0"},
		"/Satoshi:27.1.0/Knots:20240801/":                           {"Knots", "20240801"},
		"/btcwire:0.5.0/btcd:0.24.2/":                               {"btcd", "0.24.2"},
		"/Satoshi:25.0.0(see http://example.org/a:1/; b)/":          {"Satoshi", "25.0.0"},
		"/Bitcoin ABC:0.14.6(EB8.0)/":                               {"Bitcoin ABC", "0.14.6"},
		"/bcoin:v1.0.0-beta.14/":                                    {"bcoin", "1.0.0-beta.14"},
		"/CKCoind/":                                                 {"CKCoind", ""},
		"kubo/0.32.1/abc":                                           {"kubo", "0.32.1"},
		"kubo/0.33.0-dev/9017453/v2.1":                              {"kubo", "0.33.0-dev"},
		"go-ipfs/0.8.0/":                                            {"go-ipfs", "0.8.0"},
		"lotus-1.28.1+mainnet+git.1a2b3c4":                          {"lotus", "1.28.1"},
		"github.com/libp2p/app@v1.2.3":                              {"github.com/libp2p/app", "1.2.3"},
		"Parity Polkadot/v1.15.0-743dc632fd6 (my node)":             {"Parity Polkadot", "1.15.0"},
		"celestia-node/celestia/full/v0.20.4/51b7943":               {"celestia-node", "0.20.4"},
		"Geth/v1.14.0-stable/linux-amd64/go1.22":                    {"Geth", "1.14.0"},
		"Geth/my node 7/v1.14.0-stable-87246f3c/linux-amd64/go1.22": {"Geth", "1.14.0"},
		"Geth/01/v1.14.1-unstable-87246f3c-20240424/linux":          {"Geth", "1.14.1-unstable"},
		"Nethermind/v1.29.0+e6a9cd4a/linux-x64/dotnet8.0.8":         {"Nethermind", "1.29.0"},
		"Lighthouse/v5.3.0-d6ba8c3/x86_64-linux":                    {"Lighthouse", "5.3.0"},
		"teku/teku/v24.1.0/linux-x86_64/-eclipseadoptium-java-21":   {"teku", "24.1.0"},
		"": {Unknown, ""},
	} {
		if client, version := SplitAgent(agent); [2]string{client, version} != want {
			t.Errorf("%q is %q %q, want %q", agent, client, version, want)
		}
	}
}

// FuzzSplitAgent holds that each agent has a client, and that nothing is invented.
func FuzzSplitAgent(f *testing.F) {
	f.Add("a/1.2 (b)")
	f.Fuzz(func(t *testing.T, agent string) {
		client, version := SplitAgent(agent)
		if client == "" || client != Unknown && !strings.Contains(agent, client) || !strings.Contains(agent, version) {
			t.Fatalf("%q is %q %q", agent, client, version)
		}
	})
}
