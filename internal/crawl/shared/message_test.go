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
)

func loopbackLedger() *ledger {
	return newLedger(terms{ID: 7, Scopes: scope.Set(0).With(node(0).Addr())})
}

func TestEntriesAreSplitToFit(t *testing.T) {
	var whole, got entry
	for n := range 500 {
		whole.Records = append(whole.Records, record.Record{Addr: node(n), Status: record.OK, Peers: []netip.AddrPort{node(n * 77)}})
	}
	messages, err := whole.pack(500)
	for _, data := range messages {
		part, err := parseEntry(data)
		if got.Records = append(got.Records, part.Records...); err != nil || len(data) > 500 {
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
func TestLedgersCutTheSameBatchesFromAHugeList(t *testing.T) {
	rec := record.Record{Addr: node(0), Status: record.OK}
	for n := range 10_000 {
		rec.Peers = append(rec.Peers, node(n+1))
	}
	a, b := loopbackLedger(), loopbackLedger()
	for _, l := range []*ledger{a, b} {
		l.apply(entry{Seeds: []netip.AddrPort{node(0)}}, time.Now())
		l.apply(entry{Records: []record.Record{rec}}, time.Now())
	}
	if len(a.open) != 4096 || !reflect.DeepEqual(a.batches, b.batches) {
		t.Errorf("%d and %d open addresses, or other batches", len(a.open), len(b.open))
	}
}

func FuzzEntry(f *testing.F) {
	f.Add([]byte(`{"format":1,"seeds":["192.0.2.1:1","127.0.0.2:1"],"working":[1]}`))
	f.Add([]byte(`{"format":1,"records":[{"addr":"127.1.0.0:6346","status":"ok","agent":"\u001b","peers":["10.0.0.1:1","","127.0.0.3:1"]}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		encoder, _ := packer()
		e, err := parseEntry(encoder.EncodeAll(text, nil))
		if err != nil {
			return
		}
		l := loopbackLedger()
		l.apply(entry{Seeds: []netip.AddrPort{node(0)}}, time.Now())
		l.apply(e, time.Now())
		for addr, batch := range l.open {
			if !addr.Addr().IsLoopback() || !slices.Contains(l.batches[batch], addr) {
				t.Errorf("%v is to be dialled, in batch %d", addr, batch)
			}
		}
		for agent := range l.report().Agents {
			if bytes.ContainsAny([]byte(agent), "\x1b\n") {
				t.Errorf("agent %q", agent)
			}
		}
	})
}

func FuzzTerms(f *testing.F) {
	f.Add([]byte(`{"format":1,"id":"7","network":"gnutella","scopes":2,"exclude":["10.0.0.0/8"],"lease_ns":1000000000,"keep_ns":1}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed, err := parseTerms(data)
		if err != nil {
			return
		}
		again, err := parseTerms(marshal(parsed))
		if err != nil || !bytes.Equal(marshal(again), marshal(parsed)) || parsed.Lease/renewals <= 0 {
			t.Errorf("%+v became %+v: %v", parsed, again, err)
		}
	})
}
