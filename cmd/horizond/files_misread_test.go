package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
)

// Every address in these files is on loopback, and so is each that a wrong cut of their bytes would give.
func TestSavedDHTStatesGiveOnlyTheirOwnAddresses(t *testing.T) {
	t.Parallel()
	filler := func(n int) string { return strings.Repeat("\x7f", n) }
	zeros := func(n int) string { return strings.Repeat("\x00", n) }
	var withIDs, aria2Entries string
	for _, addr := range []string{"\x7f\x7f\x7f\x7e\x7f\x7f", "\x7f\x7f\x7f\x7f\x7f\x7e", "\x7f\x7f\x7f\x7e\x7f\x7e"} {
		withIDs += filler(20) + addr
		aria2Entries += "\x06" + zeros(7) + addr + zeros(18) + filler(20) + zeros(4)
	}
	aria2 := "\xa1\xa2\x02\x00\x00\x00\x00\x03" + zeros(16) + filler(20) + zeros(7) + "\x03" + zeros(4) + aria2Entries
	const three = "127.127.127.126:32638 127.127.127.126:32639 127.127.127.127:32638"

	for name, c := range map[string]struct{ file, visited, refusal string }{
		"uTorrent":          {file: "d10:.fileguard1:x3:agei1e5:nodes78:" + withIDs + "e", visited: three},
		"aria2":             {file: aria2, visited: three},
		"torrent with text": {file: "d4:infode5:nodesl18:127.127.27.1:32639ee", visited: "127.127.27.1:32639"},
		"aria2, cut short":  {file: aria2[:len(aria2)-1], refusal: "aria2's dht.dat"},
		"another writer":    {file: "d5:nodes26:" + withIDs[:26] + "e", refusal: "not entries of 6"},
		"either size":       {file: "d5:nodes78:" + withIDs + "5:otheri1ee", refusal: "entries of 6 bytes, as Transmission"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := filepath.Join(t.TempDir(), "out.jsonl")
			_, stderr := expect(t, 1, "crawl", "--network", "dht", "--seeds", scratchFile(t, "dht.dat", c.file),
				"--timeout", "20ms", "--out", out) // nobody listens there
			records, _ := os.ReadFile(out)
			visited := regexp.MustCompile(`\d+\.\d+\.\d+\.\d+:\d+`).FindAllString(string(records), -1)
			slices.Sort(visited)
			if got := strings.Join(slices.Compact(visited), " "); got != c.visited {
				t.Errorf("visited %q, want %q", got, c.visited)
			}
			expectText(t, stderr, c.refusal)
		})
	}
}

func TestShareazasListOfCachesIsNamed(t *testing.T) {
	t.Parallel()
	for _, first := range []string{"M http://127.0.0.1:1/gwc.php", "2 http://127.0.0.1:1/", "U uhc:127.0.0.1:1"} {
		file := scratchFile(t, "DefaultServices.dat", "# services\r\n"+first+"\r\n\r\nX http://127.0.0.1:2/\r\n")
		_, stderr := expect(t, 1, "crawl", "--network", "g2", "--seeds", file)
		expectText(t, stderr, "Shareaza's DefaultServices.dat", "the URL of one line")
	}
}

func TestAWeightedMatrixIsNotTakenForEdges(t *testing.T) {
	t.Parallel()
	labelled := scratchFile(t, "m.csv", ",a,b,c,d\na,1,2,1,0\nb,1,0,0,1\nc,0,0,0,1\nd,0,0,0,0\n")
	start(t, "sim", "--topology", labelled).stderr.await(t, "format=matrix nodes=4 edges=4")
	for _, doubtful := range []string{
		"a,b,c,d\n1,2,1,0\n1,0,0,1\n0,0,0,1\n0,0,0,0\n",
		"a,1,2,1,0\nb,1,0,0,1\nc,0,0,0,1\nd,0,0,0,0\n",
		"3 2 1 0 0\n1 0 0 1 0\n0 0 0 1 4\n0 0 0 0 2\n0 5 0 0 0\n",
	} {
		_, stderr := expect(t, 1, "demo", "--topology", scratchFile(t, "m.csv", doubtful))
		expectText(t, stderr, "adjacency matrix (matrix)", "--topology-format")
	}
}

func pcapHeader(linkType int) string {
	return string(testutil.Hex(fmt.Sprintf("a1b2c3d4 0002 0004 00000000 00000000 00040000 %08x", linkType)))
}

func TestDecodeTellsGnutellaFromOtherDatagrams(t *testing.T) {
	t.Parallel()
	dhcp := "\x01\x01\x06\x00\x12\x34\x56\x78" + strings.Repeat("\x00", 228) + "\x63\x82\x53\x63\x35\x01\x01\xff"
	dht := string(testutil.Hex(strings.Repeat("22", 16), "44 0000 26000000  01 54455354 0000", strings.Repeat("11", 20),
		"04 7f000001 18ca 00 04 0000"))
	path := scratchFile(t, "a.pcap", pcapHeader(101)+captured(68, 0, dhcp)+captured(1, 0, dht))
	if got := decodedNames(t, path); got != "1 /Unknown protocol\n2 gnutella/DHT message" {
		t.Errorf("got\n%s", got)
	}
	stdout, _ := expect(t, 0, "decode", path)
	expectText(t, stdout, "ping", `"TEST"`, "6346")
	_, stderr := expect(t, 1, "decode", strings.Repeat("00", 46))
	expectText(t, stderr, "zero bytes")
}

func TestDecodeReadsOrNamesEachLinkType(t *testing.T) {
	t.Parallel()
	ping := string(testutil.Hex("000102030405060708090a0b0c0d0e0f 00 01 00 00000000"))
	ip4 := captured(1, 0, ping)[16:]
	ip6 := string(testutil.Hex("60000000 001f 11 40", strings.Repeat("00000000 00000000 00000000 00000001", 2))) + ip4[20:]
	file := func(linkType int, packet string) string {
		return scratchFile(t, "a.pcap", pcapHeader(linkType)+string(testutil.Hex(fmt.Sprintf("%016x %08x %08[2]x", 0, len(packet))))+packet)
	}
	for _, path := range []string{
		file(228, ip4), file(229, ip6),
		file(239, string(testutil.Hex("02000000  0500 0a00 00000000  3700 0900"))+ip4+"\x00"),
		file(239, string(testutil.Hex("02000000  0005 000a 00000000  0037 0009"))+ip4+"\x00"),
	} {
		if got := decodedNames(t, path); got != "1 gnutella/Ping" {
			t.Errorf("got %s", got)
		}
	}
	_, stderr := expect(t, 1, "decode", file(187, ip4))
	expectText(t, stderr, "link type, 187, is not")
}

// expectWithin3GB is [expect] with a cap on the address space, where that can be set.
func expectWithin3GB(t *testing.T, code int, args ...string) (stderr string) {
	t.Helper()
	if runtime.GOOS != "linux" || testutil.Race() { // the race detector maps terabytes
		_, stderr = expect(t, code, args...)
		return stderr
	}
	p := startProgram(t, "sh", append([]string{"-c", `ulimit -v 3000000 && exec "$0" "$@"`, os.Args[0]}, args...)...)
	if got := p.wait(); got != code {
		t.Fatalf("horizond %v: exit %d, want %d\n%.1000s", args, got, code, &p.stderr)
	}
	return p.stderr.String()
}

func TestACaptureOfManyConnectionsFitsInMemory(t *testing.T) {
	t.Parallel()
	connections := 800_000
	if testutil.Race() {
		connections = 20_000
	}
	file := []byte(pcapHeader(101))
	syn := testutil.Hex("00000000 00000000 00000028 00000028  4500 0028 0000 0000 4006 0000 7f000000 7f000001",
		"1000 18ca 00000001 00000000 5002 ffff 0000 0000")
	for i := range uint32(connections) {
		binary.BigEndian.PutUint32(syn[16+12:], 127<<24|i)
		file = append(file, syn...)
	}
	expectText(t, expectWithin3GB(t, 1, "decode", scratchFile(t, "syn.pcap", string(file))), "holds no TCP or UDP data")
}

func TestGeoIPFilesThatNeverEndAreRefused(t *testing.T) {
	t.Parallel()
	var megabyte bytes.Buffer
	w := gzip.NewWriter(&megabyte)
	_, _ = w.Write(make([]byte, 1<<20))
	_ = w.Close()

	// Both records of each node point at the next, and those of the last are empty: a tree of 2^100 leaves.
	const nodes = 100
	var shared string
	for next := 1; next <= nodes; next++ {
		shared += strings.Repeat("\x00\x00"+string([]byte{byte(next)}), 2)
	}
	shared += strings.Repeat("\x00", 16) + "\xab\xcd\xefMaxMind.com\xe4" + "\x4anode_count\xc1\x64" + "\x4brecord_size\xa1\x18" +
		"\x4aip_version\xa1\x06" + "\x5bbinary_format_major_version\xa1\x02"

	for want, file := range map[string]string{"unpack it first": strings.Repeat(megabyte.String(), 2048), "no country and no AS": shared} {
		stderr := expectWithin3GB(t, 1, "crawl", "--seed", closedPort(t), "--geoip", scratchFile(t, "places.mmdb", file))
		expectText(t, stderr, want)
	}
}
