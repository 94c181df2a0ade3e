package census

import (
	"strings"
	"testing"
)

func TestSplitAgent(t *testing.T) {
	for agent, want := range map[string][2]string{
		"LimeWire/4.18.8 (Pro)":                                   {"LimeWire", "4.18.8"},
		"gtk-gnutella/1.2.3-dev (2024-03-03; GTK2; Linux x86_64)": {"gtk-gnutella", "1.2.3-dev"},
		"BearShare Lite 5.2.5.1 (Polska)":                         {"BearShare Lite", "5.2.5.1"},
		"Shareaza 2.7.10.2":                                       {"Shareaza", "2.7.10.2"},
		"Frosty/4.21.8 LimeWire/4.21":                             {"Frosty", "4.21.8"},
		"giFT-Gnutella/0.0.11":                                    {"giFT-Gnutella", "0.0.11"},
		"G2CD v0.0.00.11":                                         {"G2CD", "0.0.00.11"},
		"Morpheus5.4":                                             {"Morpheus", "5.4"},
		"coin:0.27.1(remark 2)":                                   {"coin", "0.27.1"},
		"libtorrent/2.0.8":                                        {"libtorrent", "2.0.8"},
		"MP3Rocket":                                               {"MP3Rocket", ""},
		"alice, 2 shares (a, b)":                                  {"alice", ""},
		"":                                                        {Unknown, ""},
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
