package record

import (
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/internal/text/textfile"
)

var (
	one, two, three = node.At(netip.MustParseAddrPort("127.0.0.1:1")), node.At(netip.MustParseAddrPort("[::1]:2")), node.At(netip.MustParseAddrPort("127.0.0.3:3"))

	live = Record{Addr: one, Status: OK, Agent: `=a,"<b>"`, Peers: []node.Key{two}, Leaves: []node.Key{three}, RTT: 1.5}
	dead = Record{Addr: two, Status: Unreachable, Error: "timeout"}
)

const graphMLStart = xml.Header + `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="addr" for="node" attr.name="addr" attr.type="string"/>
<key id="status" for="node" attr.name="status" attr.type="string"/>
<key id="error" for="node" attr.name="error" attr.type="string"/>
<key id="agent" for="node" attr.name="agent" attr.type="string"/>
<key id="peers" for="node" attr.name="peers" attr.type="string"/>
<key id="leaves" for="node" attr.name="leaves" attr.type="string"/>
<key id="rtt_ms" for="node" attr.name="rtt_ms" attr.type="double"/>
<key id="time" for="node" attr.name="time" attr.type="string"/>
<key id="network" for="node" attr.name="network" attr.type="string"/>
<key id="country" for="node" attr.name="country" attr.type="string"/>
<key id="asn" for="node" attr.name="asn" attr.type="long"/>
<key id="as_name" for="node" attr.name="as_name" attr.type="string"/>
<key id="hints" for="node" attr.name="hints" attr.type="string"/>
<key id="refusal" for="node" attr.name="refusal" attr.type="string"/>
<key id="host_id" for="node" attr.name="host_id" attr.type="string"/>
<key id="queries" for="node" attr.name="queries" attr.type="int"/>
<key id="node_id" for="node" attr.name="node_id" attr.type="string"/>
<key id="tags" for="node" attr.name="tags" attr.type="string"/>
<key id="addrs" for="node" attr.name="addrs" attr.type="string"/>
<key id="chain" for="node" attr.name="chain" attr.type="string"/>
<key id="protocols" for="node" attr.name="protocols" attr.type="string"/>
<key id="services" for="node" attr.name="services" attr.type="string"/>
<key id="height" for="node" attr.name="height" attr.type="int"/>
<key id="transport" for="node" attr.name="transport" attr.type="string"/>
<key id="version" for="node" attr.name="version" attr.type="int"/>
<key id="hints_ranked" for="node" attr.name="hints_ranked" attr.type="boolean"/>
<graph edgedefault="undirected">
`

type buffer struct{ strings.Builder }

func (*buffer) Close() error { return nil }

func written(format Format, records ...Record) string {
	var out buffer
	w := newWriter(&out, format, false)
	for _, rec := range records {
		w.Write(rec)
		for _, other := range slices.Concat(rec.Peers, rec.Leaves) {
			w.Edge(rec.Addr, other)
		}
	}
	w.Unvisited(three, true)
	_ = w.Close()
	return out.String()
}

// facts returns the live nodes and the edges that a file holds.
func facts(file string) (string, error) {
	var out strings.Builder
	err := Scan(strings.NewReader(file), func(rec Record) error {
		if rec.Status.Alive() {
			fmt.Fprintln(&out, rec.Addr)
		}
		for _, other := range slices.Concat(rec.Peers, rec.Leaves) {
			fmt.Fprintln(&out, rec.Addr, other)
		}
		return nil
	}, func(line textfile.Line) error {
		if line.Number == 1 && strings.HasPrefix(file, xml.Header) {
			return nil
		}
		return line.Errorf("not recognised")
	})
	return out.String(), err
}

func TestFormats(t *testing.T) {
	for format, want := range map[Format]string{
		JSONLines: `{"addr":"127.0.0.1:1","status":"ok","error":"","agent":"=a,\"\u003cb\u003e\"","peers":["[::1]:2"],"leaves":["127.0.0.3:3"],"rtt_ms":1.5}
{"addr":"[::1]:2","status":"unreachable","error":"timeout","agent":"","peers":[],"leaves":[],"rtt_ms":0}
`,
		CSV: `addr,status,error,agent,peers,leaves,rtt_ms,time,network,country,asn,as_name,hints,refusal,host_id,queries,node_id,tags,addrs,chain,protocols,services,height,transport,version,hints_ranked
127.0.0.1:1,ok,,"'=a,""<b>""",[::1]:2,127.0.0.3:3,1.5,,,,,,,,,,,,,,,,,,,
[::1]:2,unreachable,timeout,,,,0,,,,,,,,,,,,,,,,,,,
`,
		GraphML: graphMLStart + `<node id="127.0.0.1:1"><data key="status">ok</data><data key="error"></data><data key="agent">&#39;=a,&#34;&lt;b&gt;&#34;</data><data key="peers">[::1]:2</data><data key="leaves">127.0.0.3:3</data><data key="rtt_ms">1.5</data></node>
<edge source="127.0.0.1:1" target="[::1]:2"/>
<edge source="127.0.0.1:1" target="127.0.0.3:3"/>
<node id="[::1]:2"><data key="status">unreachable</data><data key="error">timeout</data><data key="agent"></data><data key="rtt_ms">0</data></node>
<node id="127.0.0.3:3"><data key="status">leaf</data></node>
</graph>
</graphml>
`,
	} {
		if got := written(format, live, dead); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestLongRecordsReadBack(t *testing.T) {
	hub := Record{Addr: one, Status: OK}
	for port := range uint16(10_000) {
		hub.Peers = append(hub.Peers, node.At(netip.AddrPortFrom(three.IP(), port+1)))
	}
	for _, format := range []Format{JSONLines, CSV} {
		if got, err := facts(written(format, hub)); err != nil || strings.Count(got, "\n") != 10_001 {
			t.Errorf("format %d: %d facts, %v", format, strings.Count(got, "\n"), err)
		}
	}
}

// FuzzAgent holds that no agent's name can break a file, or start a formula.
func FuzzAgent(f *testing.F) {
	for _, seed := range []string{"=1+1", " @x", "a;-1", `","=1`, "</node>", "# a", "\ufffe", "'", "'a,b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, agent string) {
		rec := live
		rec.Agent = safetext.Clean(agent, 128)
		const want = "127.0.0.1:1\n127.0.0.1:1 [::1]:2\n127.0.0.1:1 127.0.0.3:3\n"
		for _, format := range []Format{JSONLines, CSV, GraphML} {
			if got, err := facts(written(format, rec, dead)); got != want || err != nil {
				t.Fatalf("format %d reads back as %q, %v", format, got, err)
			}
		}
		rows, err := csv.NewReader(strings.NewReader(written(CSV, rec))).ReadAll()
		if err = errors.Join(err, xml.Unmarshal([]byte(written(GraphML, rec)), new(struct{}))); err != nil {
			t.Fatal(err)
		}
		for cell := range strings.SplitSeq(rows[1][3], ";") {
			if strings.IndexAny(strings.TrimLeft(cell, ` "`), "=+-@") == 0 {
				t.Fatalf("the cell %q holds a formula", rows[1][3])
			}
		}
	})
}

func TestResumeFromAFileCutAnywhere(t *testing.T) {
	whole, path := written(JSONLines, live, dead), filepath.Join(t.TempDir(), "crawl.jsonl")
	for size := range len(whole) + 1 {
		if err := os.WriteFile(path, []byte(whole[:size]), 0o600); err != nil {
			t.Fatal(err)
		}
		missing := []Record{live, dead}
		w, err := Resume(path, func(Record) { missing = missing[1:] })
		if err != nil {
			t.Fatal(size, err)
		}
		for _, rec := range missing {
			w.Write(rec)
		}
		err = w.Close()
		if got, _ := os.ReadFile(path); err != nil || string(got) != whole {
			t.Fatalf("cut at %d: got %s, %v", size, got, err)
		}
	}
}

func TestResumeLeavesOtherFilesAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "crawl.jsonl")
	for _, content := range []string{"my notes", `{"name":"x"}`, `{"addr":"x"}`, "{\"addr\n" + written(JSONLines, live)} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Resume(path, func(Record) {})
		if got, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "line 1") || string(got) != content {
			t.Errorf("%q became %q, %v", content, got, err)
		}
	}
}

// FuzzResume holds that the part of a file that is kept has the same records.
func FuzzResume(f *testing.F) {
	f.Add(written(JSONLines, live, dead) + `{"addr":"12`)
	f.Fuzz(func(t *testing.T, file string) {
		var first, second int
		whole, err := replayRecords(strings.NewReader(file), io.Discard, func(Record) { first++ })
		if err != nil {
			return
		}
		again, err := replayRecords(strings.NewReader(file[:whole.size]), io.Discard, func(Record) { second++ })
		if err != nil || again.size != whole.size || first != second {
			t.Fatalf("%d records in %d bytes, then %d in %d, %v", first, whole.size, second, again.size, err)
		}
	})
}
