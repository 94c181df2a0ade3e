package crawl

import "github.com/horizond/horizond/internal/crawl/record"

// unpairedHosts holds, by host ID, how many more IPv4 than IPv6 addresses have
// answered with it. Two addresses of one IP version are always two hosts.
type unpairedHosts struct{ surplus map[string]int }

// pair reports whether rec is the second address of a host that is counted.
func (u *unpairedHosts) pair(rec record.Record) bool {
	if rec.HostID == "" {
		return false
	}
	if u.surplus == nil {
		u.surplus = map[string]int{}
	}
	step := -1
	if rec.Addr.IP().Is4() {
		step = 1
	}
	paired := u.surplus[rec.HostID]*step < 0
	u.surplus[rec.HostID] += step
	return paired
}
