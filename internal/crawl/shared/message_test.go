package shared

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
)

func loopbackState() *jobState {
	return newState(jobSpec{Format: format, ID: 7, Lease: time.Minute, Scopes: scope.Set(0).With(nodeAddr(0).Addr())})
}

func TestEntriesAreSplitToFit(t *testing.T) {
	whole, got := entry{Format: format}, entry{Format: format}
	for n := range 500 {
		whole.Records = append(whole.Records, record.Record{Addr: node.At(nodeAddr(n)), Status: record.OK, Peers: node.Keys([]netip.AddrPort{nodeAddr(n * 77)})})
	}
	messages, err := whole.pack(500)
	for _, data := range messages {
		part, err := parseEntry(data)
		got.Records = append(got.Records, part.Records...)
		if err != nil || len(data) > 500 {
			t.Fatalf("a part of %d bytes: %v", len(data), err)
		}
	}
	if err != nil || !reflect.DeepEqual(got, whole) {
		t.Errorf("got %d records back: %v", len(got.Records), err)
	}
	if _, err := whole.pack(10); !errors.Is(err, errBroken) {
		t.Errorf("where no record fits: %v", err)
	}
}

// Of a list this long, the frontier takes a random part.
func TestStatesOpenTheSameAddressesFromAHugeList(t *testing.T) {
	rec := record.Record{Addr: node.At(nodeAddr(0)), Status: record.OK}
	for n := range 10_000 {
		rec.Peers = append(rec.Peers, node.At(nodeAddr(n+1)))
	}
	a, b := loopbackState(), loopbackState()
	for _, l := range []*jobState{a, b} {
		l.apply(entry{Seeds: []netip.AddrPort{nodeAddr(0)}}, time.Now())
		l.apply(entry{Records: []record.Record{rec}}, time.Now())
	}
	if len(a.open) != 4096 || !reflect.DeepEqual(a.waiting, b.waiting) {
		t.Errorf("%d and %d open addresses, or in another order", len(a.open), len(b.open))
	}
}

func FuzzEntry(f *testing.F) {
	f.Add([]byte(`{"format":1,"seeds":["192.0.2.1:1","127.0.0.2:1"],"working":[1]}`))
	f.Add([]byte(`{"format":1,"records":[{"addr":"127.1.0.0:6346","status":"ok","agent":"\u001b","peers":["10.0.0.1:1","","127.0.0.3:1"]}]}`))
	f.Add([]byte(`{"format":2,"worker":"5","wanted":9,"leaving":true,"records":[{"addr":"127.1.0.0:6346","status":"unreachable"}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		encoder, _ := packer()
		e, err := parseEntry(encoder.EncodeAll(text, nil))
		if err != nil {
			return
		}
		l := loopbackState()
		l.apply(entry{Seeds: []netip.AddrPort{nodeAddr(0)}}, time.Now())
		l.apply(e, time.Now())
		for addr, open := range l.open {
			if !addr.IP().IsLoopback() || open.holder == nil && !slices.Contains(l.waiting, open) {
				t.Errorf("%v is to be dialled, as %+v", addr, open)
			}
		}
		for agent := range l.report().Agents {
			if bytes.ContainsAny([]byte(agent), "\x1b\n") {
				t.Errorf("agent %q", agent)
			}
		}
	})
}

func FuzzSpec(f *testing.F) {
	f.Add([]byte(`{"format":1,"id":"7","network":"gnutella","scopes":2,"exclude":["10.0.0.0/8"],"lease_ns":1000000000,"keep_ns":1}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed, err := parseSpec(data)
		if err != nil {
			return
		}
		again, err := parseSpec(marshal(parsed))
		if err != nil || !bytes.Equal(marshal(again), marshal(parsed)) || parsed.heartbeat() <= 0 {
			t.Errorf("%+v became %+v: %v", parsed, again, err)
		}
	})
}
