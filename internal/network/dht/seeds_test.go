package dht

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const torrent = "d4:infod6:lengthi1e4:name1:a12:piece lengthi16384e6:pieces20:" + idA + "e5:nodesll9:127.0.0.1i6881eel3:::1i80eeee"

func TestSeedFiles(t *testing.T) {
	for content, want := range map[string]string{
		torrent: "[127.0.0.1:6881 [::1]:80]",
		"d9:dht stated5:nodesl6:\x7f\x00\x00\x02\x1a\xe1ee8:settingsdee": "[127.0.0.2:6881]",
		"d2:id20:" + idA + "5:nodes6:\x7f\x00\x00\x03\x00\x50e":          "[127.0.0.3:80]",
		"d5:nodesll9:127.0.0.1i70000eel9:127.0.0.2i1eeee":                "[127.0.0.2:1]",
		"127.0.0.4\n127.0.0.5:1\n":                                       "[127.0.0.4:6881 127.0.0.5:1]",
		"d8:announce9:http://x/4:infodee":                                "lists no DHT node",
		torrent[:70]:                                                     "at byte 58: bad bencode",
		"d5:nodesll9:127.0.0.1i0eeee":                                    "entry 1",
	} {
		path := filepath.Join(t.TempDir(), "seeds")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(Network.LoadSeeds(t.Context(), path)); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", content, got, want)
		}
	}
}

func FuzzSeedFile(f *testing.F) {
	f.Add([]byte(torrent))
	f.Fuzz(func(t *testing.T, data []byte) {
		if hosts, err := readSeedHosts(bytes.NewReader(data)); (err == nil) == (len(hosts) == 0) {
			t.Errorf("got %q and %v", hosts, err)
		}
	})
}
