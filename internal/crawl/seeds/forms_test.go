package seeds

import (
	"fmt"
	"math/rand"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/quick"
	"unicode/utf8"
)

// readText returns the addresses and then the warnings, or else the error.
func readText(text string) string {
	l := list{defaultPort: 6346}
	if err := l.read(strings.NewReader(text), func(err error) error { return err }); err != nil {
		return err.Error()
	}
	got := fmt.Sprint(l.addrs)
	for _, name := range l.names {
		got += fmt.Sprintf(" %s:%d", name.name, name.port)
	}
	for _, n := range l.notes {
		got += fmt.Sprintf("; %s (%d)", n.text, n.count)
	}
	return got
}

func TestManyForms(t *testing.T) {
	const both = "[192.0.2.1:7001 192.0.2.2:7002]"
	for want, texts := range map[string][]string{
		both: {
			"192.0.2.1:7001 192.0.2.2:7002",
			"192.0.2.1:7001, 192.0.2.2:7002;",
			"192.0.2.1 7001 192.0.2.2 7002",
			"X-Try: 192.0.2.1:7001 2020-01-31T08:30Z,192.0.2.2:7002 2020-01-31T08:31Z",
			"['192.0.2.1:7001', '192.0.2.2:7002']",
			"[('192.0.2.1', 7001), ('192.0.2.2', 7002)]",
			"peers:\n- 192.0.2.1:7001\n- 192.0.2.2:7002",
			"port,country,ip\n7001,NZ,192.0.2.1\n7002,DE,192.0.2.2",
			"Where;Last seen;TCP port\n192.0.2.1;2024;7001,0\n192.0.2.2;2025;7002,0",
			",ip,asn,port\n0,192.0.2.1,64500,7001.0\n1,192.0.2.2,64501,7.002e+03",
			"\"ip\" \"asn\" \"port\"\n\"1\" \"192.0.2.1\" 64500 7001\n\"2\" \"192.0.2.2\" 64500 7002",
			"ip\trank\tland\tport\n192.0.2.1\t1\tNew Zealand\t7001\n192.0.2.2\t2\t\t7002",
			"ip,note,port\n192.0.2.1,\"two\nlines\",7001\n192.0.2.2,,7002",
			"| ip | port |\n|---|---|\n| 192.0.2.1 | 7001 |\n| 192.0.2.2 | 7002 |",
			"192.0.2.1:7001,-1,1262304000000,3600,LIME,5,4,true\n192.0.2.2:7002,1262304000000,-1,-1", // Phex
			"I|pong|Cache 1.6|gnutella\nH|192.0.2.1:7001|60||12|LIME/5.5|9\nh|192.0.2.2:7002|1\nU|http://192.0.2.9:80/|6\ni|access|period|1800",
			`["192.0.2.1:7001","192.0.2.2:7002"]`,
			`{"peers":[{"port":7001,"ip":"192.0.2.1"},{"host":"192.0.2.2","port":"7002"}],"count":2}`,
			`{"192.0.2.1:7001":{"Addr":"192.0.2.1:7001","HasIncomingPort":true,"UserAgent":"demo:0.27.0"},"192.0.2.2:7002":{}}`,
			`{"192.0.2.1":{"port":7001.0},"192.0.2.2:7002":[70016,"/demo/"]}`,
			"```json\n// peers\n[{\"ip\":\"192.0.2.1\",\n\"port\":7001},\n\"192.0.2.2:7002\"]\n```",
			`[["192.0.2.1",7001],["192.0.2.2",7002]]`,
			`{"ip":{"0":"192.0.2.1","1":"192.0.2.2"},"port":{"0":7001,"1":7002}}`,
			`{"addr":"192.0.2.1:7001"}` + "\n" + `{"addr":{"ip":"192.0.2.2","port":7002}}`,
			`{"a":"192.0.2.1:7001,192.0.2.2:7002"}`,
		},
		both + "; " + notePortGuessed + " (1)": {
			"192.0.2.1,NZ,7001\n192.0.2.2,DE,7002",
			"7001 192.0.2.1\n192.0.2.2:7002",
			"1,192.0.2.1,NZ,7001\n2000,192.0.2.2,DE,7002",
		},
		both + "; " + noteOtherAddress + " (1)": {
			"addr,seen by\n192.0.2.1:7001,192.0.2.9:1\n192.0.2.2:7002,",
			"192.0.2.1:7001,LimeWire,4.18.8.1\n192.0.2.2:7002",
			"192.0.2.1:7001 tcp://192.0.2.9:1\n192.0.2.2:7002",
			"hostname,ip,port\na.invalid,192.0.2.1,7001\n,192.0.2.2,7002",
			`[{"addr":"192.0.2.1:7001","source":"192.0.2.9:1"},"192.0.2.2:7002"]`,
		},
		both + "; " + noteCacheLine + " (2)": {
			"<br />\n<b>Notice</b>:  No route to 192.0.2.9:1 in <b>/gwc.php</b> on line <b>12</b><br />H|192.0.2.1:7001|5\nH|192.0.2.2:7002|5",
			"\nDeprecated: split() in /gwc.php on line 3\nPONG Cache 1.0\n192.0.2.1:7001\n192.0.2.2:7002",
			"H|192.0.2.1:7001|5\nUHC|192.0.2.9:1|5\nX|192.0.2.8:1\nH|192.0.2.2:7002|5",
		},
		"[192.0.2.1:7001]; " + noteHostCache + " (1)":  {"192.0.2.1:7001,9,1100000000000,,,en,,\nuhc.invalid:1,,1100000000000,,,en,0,"},
		"[192.0.2.1:6346]; " + notePortUnused + " (1)": {"192.0.2.1 443", "ip,Anschluss\n192.0.2.1,7001"},
		"[192.0.2.1:6346]; " + notePortEmpty + " (1)":  {"ip,port\n192.0.2.1,"},
		"[192.0.2.1:1] a.invalid:2":                    {"192.0.2.1:1 a.invalid:2", `["192.0.2.1:1",{"host":"a.invalid","port":2}]`},
		"[192.0.2.1:6346 [2001:db8::1]:6346]":          {"192.0.2.1, 2001:db8::1", `["192.0.2.1","2001:db8::1"]`},
	} {
		for _, text := range texts {
			if got := readText(text); got != want {
				t.Errorf("%q:\n got %s\nwant %s", text, got, want)
			}
		}
	}
}

func TestDoubtsAreErrors(t *testing.T) {
	for text, want := range map[string]string{
		"192.0.2.1,NZ,7001,64500":                 errPorts.Error(),
		"192.0.2.1:1 192.0.2.300:1":               "line 1:",
		"ip,port\n192.0.2.1,7001.5":               errPort.Error(),
		"see tcp://192.0.2.1:1\n192.0.2.2":        "line 1:",
		"[\n\"192.0.2.1:1\",\n\"192.0.2.2:0\"\n]": errPort.Error(),
		`["192.0.2.1:1", "192.0.2`:                "cut short",
		"[\"192.0.2.1:1\"\n\n\"192.0.2.2:1\"]":    "invalid character",
		strings.Repeat("[", 1000):                 "limit of 100 levels",
		`["` + strings.Repeat("x", 2<<20):         "limit of 1 MiB",
		"<div>no peers</div>":                     "HTML",
	} {
		if got := readText(text); !strings.Contains(got, want) {
			t.Errorf("%.60q: got %s, want %s", text, got, want)
		}
	}
}

func TestWebCacheWithANotice(t *testing.T) {
	body := "<br />\n<b>Warning</b>:  date() in <b>/index.php</b> on line <b>7</b><br />\nH|127.0.0.1:1|5\nI|access|period|1800\n"
	addrs, err := Load(t.Context(), webCacheAt(t)+"/?body="+url.QueryEscape(body), 6346)
	check(t, body, addrs, err, "[127.0.0.1:1]")
}

func TestRandomListsReadBack(t *testing.T) {
	// In each entry, 1 is the address, 2 its IP and 3 its port.
	forms := []struct{ start, entry, between, end string }{
		{"", "%[1]s", ",", ""},
		{"", "%[2]s %[3]d", " ", ""},
		{"", "%[2]s,NZ,%[3]d.0", "\n", ""},
		{"port;seen;host\n", "%[3]d;2024;%[2]s", "\n", ""},
		{"", "%[1]s,1700000000,12,3400,demo/1,NZ,64500", "\n", ""},
		{"", "H|%[1]s|%[3]d", "\r\n", ""},
		{"[", `"%[1]s"`, ",", "]"},
		{"[", `{"port":%[3]d,"ip":"%[2]s"}`, ",\n", "]"},
		{"{", `"%[1]s":{"Addr":"%[1]s"}`, ",", "}"},
	}
	readsBack := func(ips [][16]byte, port uint16) bool {
		addrs := []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:7001")}
		for i, b := range ips {
			ip := netip.AddrFrom4([4]byte{10, byte(i), b[0], b[1]})
			if b[2]%3 == 0 {
				b[0], b[1] = 0x26, byte(i)
				ip = netip.AddrFrom16(b)
			}
			addrs = append(addrs, netip.AddrPortFrom(ip, max(port+uint16(b[3]), firstUserPort)))
		}
		for _, form := range forms {
			var entries []string
			for _, addr := range addrs {
				entries = append(entries, fmt.Sprintf(form.entry, addr, addr.Addr(), addr.Port()))
			}
			text := form.start + strings.Join(entries, form.between) + form.end
			var l list
			if err := l.read(strings.NewReader(text), func(err error) error { return err }); err != nil || !slices.Equal(l.addrs, addrs) {
				t.Logf("%s\nis read as %v, %v", text, l.addrs, err)
				return false
			}
		}
		return true
	}
	if err := quick.Check(readsBack, &quick.Config{MaxCount: 20, Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error("a list did not read back")
	}
}

// FuzzNoSilentLoss holds that an address among other fields, or in JSON, is
// read, warned of or refused.
func FuzzNoSilentLoss(f *testing.F) {
	f.Add("ip,port\n1.2.3.4,5,", "x")
	f.Add("H|1.2.3.4:5|", "")
	f.Add(`{"ip":"1.2.3.4","x":["`, `"]}`)
	f.Add(`{"1.2.3.4:5":{"port":"`, `"}}`)
	f.Fuzz(func(t *testing.T, before, after string) {
		const addr = "198.51.100.7:7001"
		around := before + after
		// Comments and the fields of a crawl's records are not seeds.
		if strings.ContainsAny(around, "#%`\x00") || !utf8.ValidString(around) || strings.Contains(around, "//") || strings.Contains(strings.ToLower(around), "status") {
			return
		}
		l := list{defaultPort: 1}
		err := l.read(strings.NewReader(before+" "+addr+" "+after), func(err error) error { return err })
		if err == nil && len(l.notes) == 0 && !slices.Contains(l.addrs, netip.MustParseAddrPort(addr)) {
			t.Fatalf("got only %v", l.addrs)
		}
	})
}
