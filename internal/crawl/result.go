package crawl

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
)

// newRecord returns the record of a visit to n: its text cleaned, and its lists kept to the scope rule.
func newRecord(n node.Node, res Result, err error) record.Record {
	rec := record.Record{Addr: n.Key, Status: record.Unreachable, Queries: res.Queries}
	if err == nil {
		rec.Status, rec.Agent, rec.HostID, rec.RTT = record.OK, res.Agent, res.HostID, float64(res.RTT.Microseconds())/1000
		rec.ID, rec.Tags, rec.Details = res.ID, res.Tags, res.Details
	} else {
		rec.Error = string(Classify(err))
	}
	if err == nil && res.Busy {
		rec.Status, rec.Refusal = record.Busy, res.Refusal
	}
	if n.Key.IsID() {
		rec.ID, rec.Addr = n.Key.Name, node.At(scope.Canonical(cmp.Or(res.Addr, firstAddr(n))))
		if len(rec.Addrs) == 0 {
			rec.Addrs = announced(n, rec.Addr)
		}
	}
	if err == nil {
		teller := scope.Public // for an onion, which may be anywhere
		if rec.Addr.Addr.IsValid() {
			teller = scope.OfPeer(rec.Addr.Addr)
		}
		rec.Peers, rec.Leaves = sorted(believable(n.Key, teller, res.Peers)), sorted(believable(n.Key, teller, res.Leaves))
		rec.Hints, rec.Found = believable(n.Key, teller, res.Hints), believableNodes(teller, res.Nodes)
		if rec.HintsRanked = res.HintsRanked; rec.HintsRanked {
			rec.Hints = withoutRepeats(rec.Hints)
		} else {
			rec.Hints = sorted(rec.Hints)
		}
	}
	rec.Clean()
	return rec
}

func firstAddr(n node.Node) netip.AddrPort {
	if len(n.Addrs) == 0 {
		return netip.AddrPort{}
	}
	return n.Addrs[0]
}

// announced returns the record of n or, without one, its addresses as text.
func announced(n node.Node, tried node.Key) (texts []string) {
	if len(n.Record) > 0 {
		return n.Record
	}
	for _, addr := range n.Addrs {
		texts = append(texts, addr.String())
	}
	if texts == nil && tried.IsValid() {
		return []string{tried.String()}
	}
	return texts
}

// believable returns the nodes that self may be believed about.
func believable(self node.Key, teller scope.Scope, told []node.Key) []node.Key {
	keys := make([]node.Key, 0, len(told))
	for _, key := range told {
		key.Addr = scope.Canonical(key.Addr)
		if key != self && (key.Name != "" || teller.Shares(scope.OfPeer(key.Addr))) {
			keys = append(keys, key)
		}
	}
	return keys
}

// sorted also drops repeats.
func sorted(keys []node.Key) []node.Key {
	slices.SortFunc(keys, node.Key.Compare)
	return slices.Compact(keys)
}

// withoutRepeats keeps the first of each key.
func withoutRepeats(keys []node.Key) []node.Key {
	seen := make(map[node.Key]struct{}, len(keys))
	return slices.DeleteFunc(keys, func(key node.Key) bool {
		before := len(seen)
		seen[key] = struct{}{}
		return len(seen) == before
	})
}

// believableNodes returns the nodes without the addresses that teller may not be believed about.
func believableNodes(teller scope.Scope, told []node.Node) []node.Node {
	nodes := slices.Clone(told)
	for i, n := range nodes {
		nodes[i].Addrs = nil
		for _, addr := range n.Addrs {
			if teller.Shares(scope.OfPeer(addr)) {
				nodes[i].Addrs = append(nodes[i].Addrs, scope.Canonical(addr))
			}
		}
	}
	return nodes
}

// unanswered returns a record of the same node as rec, with nothing but a class of failure.
func unanswered(rec record.Record, class Class) record.Record {
	return record.Record{
		Addr: rec.Addr, ID: rec.ID, Addrs: rec.Addrs, Time: rec.Time,
		Status: record.Unreachable, Error: string(class),
	}
}
