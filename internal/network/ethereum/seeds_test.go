package ethereum

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/dnstest"
)

func TestSeedFiles(t *testing.T) {
	record, enode := testRecord(testKey(1), 7, "192.0.2.1").String(), testEnode(testKey(1)).String()
	for name, content := range map[string]string{
		"nodes.json":        fmt.Sprintf("{\n    %q: {\n        \"seq\": 7,\n        \"record\": %q,\n        \"score\": 3\n    }\n}\n", testKey(1).ID, record),
		"static-nodes.json": fmt.Sprintf("[%q, \"enr:broken\"]", enode),
		"list.txt":          "# boot nodes\r\n" + enode + "\r\n",
		"bootstrap.yaml":    "# A team\n- " + record + " # 192.0.2.1 | somewhere\n",
		"table.csv":         "name,url\nfirst,\"" + record + "\"\n",
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		nodes, err := V5.LoadSeeds(t.Context(), path)
		if err != nil || len(nodes) != 1 || nodes[0].Key != keyOf(testKey(1)) || nodes[0].Addrs[0] != hostAddr {
			t.Errorf("%s: %v, %v", name, nodes, err)
		}
	}
}

func TestSeedErrorsNameTheCause(t *testing.T) {
	record := testRecord(hostKey, 1, "192.0.2.1").String()
	for text, want := range map[string]string{
		"192.0.2.1:30303":                  "an address is not enough",
		record[:20] + "AAAA" + record[24:]: "signature",
		record[:100]:                       "cut short",
		enr.Sign(hostKey, 1, nil).String(): "no IP address",
		"enode://12@192.0.2.1:30303":       "128 hex digits",
		"enrtree://example.org":            "KEY@DOMAIN",
	} {
		if _, err := parseSeed(t.Context(), text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestEnodeWithAHostName(t *testing.T) {
	dnstest.Replace(t, map[string][]string{"boot.example.": {"192.0.2.1"}})
	nodes, err := parseSeed(t.Context(), strings.Replace(testEnode(hostKey).String(), "192.0.2.1", "boot.example", 1))
	if err != nil || len(nodes) != 1 || nodes[0].Addrs[0] != hostAddr || nodes[0].Record[0] != testEnode(hostKey).String() {
		t.Errorf("%v, %v", nodes, err)
	}
}

// This also holds the parser against records that Teku, Prysm, Lighthouse and Nimbus wrote.
func TestPublicSeedsAreValidAndPublic(t *testing.T) {
	chains := map[string]bool{}
	for _, text := range append(publicV4[:len(publicV4)-1:len(publicV4)-1], publicV5...) { // without the DNS list
		c := newDirectory().read(text)
		if c == nil || len(c.Addrs) == 0 || scope.OfPeer(c.Addrs[0]) != scope.Public {
			t.Fatalf("%s is %+v", text, c)
		}
		if c.record != nil {
			chains[chainNames[chainOf(c.record)]] = true
		}
	}
	if !chains["Mainnet consensus, genesis"] || !chains["Mainnet consensus, Capella"] {
		t.Error(chains)
	}
}

func TestChainAndClientOfARecord(t *testing.T) {
	for _, c := range []struct{ key, value, want string }{
		{"eth", "c7 c6 84 07c9462e 80", "eth:07c9462e"},
		{"eth", "c9 c6 84 fc64ec04 80 01 02", "eth:fc64ec04"},
		{"opel", "c6 84 01020304 80", "eth:01020304"},
		{"eth2", "90 6a95a1a9 04000000 ffffffffffffffff", "eth2:6a95a1a9"},
		{"opstack", "82 0a 00", "opstack:10"},
		{"opstack", "83 8542 00", "opstack:8453"},
		{"eth", "c0", ""},
		{"eth2", "82 0102", ""},
		{"opstack", "80", ""},
		{"client", "cc 84 72657468 83 312e39 82 6162", "reth/1.9"},
	} {
		r := enr.Sign(hostKey, 1, map[string][]byte{c.key: testutil.Hex(c.value)})
		if got := chainOf(r) + announcedClient(r); got != c.want {
			t.Errorf("%s = %s gives %q, want %q", c.key, c.value, got, c.want)
		}
	}
}

func FuzzNodesJSON(f *testing.F) {
	f.Add(`{"ab": {"seq": 1, "record": "enr:-"}}`)
	f.Add(`["enode://"]`)
	f.Fuzz(func(t *testing.T, text string) {
		if texts, err := readNodesJSON(strings.NewReader(text)); err != nil && texts != nil {
			t.Errorf("%q and %v", texts, err)
		}
	})
}

// Whoever signs a record chooses its entries.
func FuzzRecordEntries(f *testing.F) {
	f.Add("eth", testutil.Hex("c7c68407c9462e80"))
	f.Add("ip6", testutil.Hex("9020010db8000000000000000000000001"))
	f.Fuzz(func(t *testing.T, key string, value []byte) {
		c := newDirectory().read(enr.Sign(hostKey, 1, map[string][]byte{key: value}).String())
		if c == nil {
			return
		}
		_ = announcedClient(c.record)
		if chain := chainOf(c.record); len(chain) > 30 || c.id != hostKey.ID {
			t.Errorf("chain %q of node %s", chain, c.id)
		}
	})
}
