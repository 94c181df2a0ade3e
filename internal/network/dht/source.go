package dht

import (
	"net/netip"
	"slices"
	"sync/atomic"
)

// ignoredByLibtorrent holds the first octets of the sources whose packets libtorrent drops by default. They were not
// in public use when its list was made (dht_tracker.cpp), but much of AWS and Google Cloud now lies in 3 and 34.
var ignoredByLibtorrent = []byte{3, 6, 7, 9, 11, 19, 21, 22, 25, 26, 28, 29, 30, 33, 34, 48, 56}

// sourceVotes counts what replies say of this machine's IPv4 address (BEP 42). Behind a NAT, nothing else tells it.
type sourceVotes struct{ filteredLead atomic.Int64 }

// add reports whether ip is ignored by libtorrent, and most nodes so far have said the like.
func (v *sourceVotes) add(ip netip.Addr) (filtered bool) {
	switch {
	case !ip.Is4():
		return false
	case slices.Contains(ignoredByLibtorrent, ip.As4()[0]):
		return v.filteredLead.Add(1) > 0
	}
	v.filteredLead.Add(-1)
	return false
}
