package record

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/node"
)

func TestEachCutOfAFileLosesOnlyItsLastRecord(t *testing.T) {
	for _, name := range []string{"a.jsonl", "a.csv", "a.graphml", "a.jsonl.gz"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := Create(path)
		if err != nil {
			t.Fatal(err)
		}
		var ends []int // of each record, in the file
		for i := range 3 {
			key, _ := node.ParseKey(fmt.Sprint("127.0.0.1:", 7000+i))
			w.Write(Record{Addr: key, Status: OK, Agent: `a\",", b`, Peers: []node.Key{key}, RTT: 1, Time: time.Unix(1e9, 0)})
			_ = w.Flush()
			info, _ := os.Stat(path)
			ends = append(ends, int(info.Size()))
		}
		_ = w.Close()
		data, _ := os.ReadFile(path)
		for cut := ends[1]; cut < len(data); cut++ {
			records := 0
			err := Read(bytes.NewReader(data[:cut]), func(rec Record) {
				records++
				if len(rec.Peers) != 1 || rec.Peers[0] != rec.Addr {
					t.Errorf("%s, cut at %d, gives %+v", name, cut, rec)
				}
			})
			if err != nil && !errors.Is(err, ErrCutShort) || records < 2 || cut >= ends[2] && records < 3 {
				t.Errorf("%s, cut at %d, gives %d records and %v", name, cut, records, err)
			}
		}
	}
}

func TestOnlyTheStartOfARecordIsCalledCutShort(t *testing.T) {
	const (
		object = `{"addr":"127.0.0.1:1","status":"ok","rtt_ms":1}` + "\n"
		table  = "addr,status,error,agent,peers,leaves,rtt_ms\n127.0.0.1:1,ok,,\"two\nlines\",,,1\n"
	)
	for text, want := range map[string]string{
		object + object: "<nil>",
		table:           "<nil>",
		object + `{"addr":"127.0.0.1:2","status":"fine"}`: "line 2",
		object + `{"addr":"127.0.0.1:2",` + "\n":          "line 2",
		object + "done":                                   "line 2",
		table + "Total,,,,,,1\n":                          "line 4",
		table + "Total,1":                                 "line 4",
		object + strings.Replace(object, ":1}", ":2}", 1): "more than one crawl",
		table + table:                                     "more than one crawl",
	} {
		if err := Read(strings.NewReader(text), func(Record) {}); errors.Is(err, ErrCutShort) || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
