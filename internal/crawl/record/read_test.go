package record

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/node"
)

var placed = Record{
	Addr: one, Status: Busy, Agent: `=a,"<b>" &amp;`, RTT: 1.5,
	Peers: []node.Key{two}, Leaves: []node.Key{three}, HintsRanked: true, Hints: []node.Key{two, three},
	Time: time.Date(2026, 1, 2, 3, 4, 5, 6e6, time.UTC), Network: "net", Place: Place{"NA", 4200000000, "@AT&T; -1"},
	Refusal: "Full", HostID: "h", Queries: 3, ID: "ab", Tags: []string{"x", "y"},
	Chain: "eth:07c9462e", Protocols: []string{"/a", "/b"}, Services: 1<<63 | 1, Version: 70016, Height: 7, Transport: "quic",
}

func readAll(file string) (records []Record, err error) {
	err = Read(strings.NewReader(file), func(rec Record) { records = append(records, rec) })
	return records, err
}

func TestEachFormatReadsBackWhole(t *testing.T) {
	for field, value := range reflect.ValueOf(placed).Fields() {
		if value.IsZero() && field.Name != "Error" && field.Name != "Found" {
			t.Errorf("give the test's record a %s, and add that to fields", field.Name)
		}
	}
	plain := placed
	plain.Agent, plain.ASName = "Lime/1", "Télécom"
	keyed := placed
	keyed.Addrs, keyed.Peers = []string{"/ip4/127.0.0.1/tcp/1", "/dns/a.example/tcp/2"}, []node.Key{node.Named("cd")}
	onion := plain
	onion.Addr, onion.Hints = node.Named("abc.onion:8333"), []node.Key{node.Named("def.onion:8333")}
	for _, want := range []Record{placed, plain, keyed, onion} {
		for _, format := range []Format{JSONLines, CSV, GraphML} {
			got, err := readAll(written(format, want))
			if err != nil || !reflect.DeepEqual(got, []Record{want}) {
				t.Errorf("format %d: got %+v, %v", format, got, err)
			}
		}
	}
}

func TestFilesWithoutTimesStillLoad(t *testing.T) {
	want := Record{Addr: one, Status: OK, Agent: "a", Peers: []node.Key{two}, Leaves: []node.Key{three}, RTT: 2}
	for _, file := range []string{
		`{"addr":"127.0.0.1:1","status":"ok","error":"","agent":"a","peers":["[::1]:2"],"leaves":["127.0.0.3:3"],"rtt_ms":2}`,
		"sep=;\nA title;;\naddr;status;agent;peers;leaves;rtt_ms\n127.0.0.1:1;ok;a;[::1]:2;127.0.0.3:3;2,0\n",
		"addr,status,error,agent,peers,leaves,rtt_ms\n127.0.0.1:1,ok,,a,[::1]:2,127.0.0.3:3,2\n",
		`<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<graph edgedefault="undirected">
<edge source="[::1]:2" target="127.0.0.1:1"/>
<node id="127.0.0.1:1"><data key="status">ok</data><data key="error"></data><data key="agent">a</data><data key="rtt_ms">2</data></node>
<edge source="127.0.0.1:1" target="127.0.0.3:3"/>
<node id="127.0.0.3:3"><data key="status">leaf</data></node>
</graph>
</graphml>`,
	} {
		if got, err := readAll(file); err != nil || !reflect.DeepEqual(got, []Record{want}) {
			t.Errorf("%s\ngives %+v, %v", file, got, err)
		}
	}
}

func TestReadTellsACutFileFromADamagedOne(t *testing.T) {
	for _, format := range []Format{JSONLines, CSV, GraphML} {
		whole := written(format, live, dead)
		cut := whole[:strings.Index(whole, "unreachable")+3]
		if got, err := readAll(cut); !errors.Is(err, ErrCutShort) || len(got) != 1 {
			t.Errorf("format %d, cut: %d records, %v", format, len(got), err)
		}
		if _, err := readAll(cut + "\n" + whole); err == nil || errors.Is(err, ErrCutShort) || !strings.Contains(err.Error(), "line ") {
			t.Errorf("format %d, damaged: %v", format, err)
		}
	}
}

// FuzzRead holds that whatever is read has an address and a known status.
func FuzzRead(f *testing.F) {
	for _, format := range []Format{JSONLines, CSV, GraphML} {
		f.Add(written(format, placed, dead))
	}
	f.Fuzz(func(t *testing.T, file string) {
		records, _ := readAll(file)
		for _, rec := range records {
			if rec.Status != Unvisited && rec.Check() != nil || strings.ContainsRune(rec.Agent+rec.ASName+rec.Network, '\x1b') {
				t.Fatalf("read %+v", rec)
			}
		}
	})
}
