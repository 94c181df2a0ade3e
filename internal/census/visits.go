package census

import (
	"bytes"
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"strings"
	"unique"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// Visit is the outcome of a visit to one node.
type Visit struct {
	Key      node.Key
	Answered bool
	Answer   Answer
}

// Answer is what the census keeps of a visit that was answered.
type Answer struct {
	Profile
	record.Place
	// Addr and Addrs are set for a node that is known by its ID: where it answered,
	// and all the addresses that it announces.
	Addr  node.Key
	Addrs Lines
}

// Profile is what many nodes say alike of themselves.
type Profile struct {
	Agent, Chain, Transport string
	Protocols               Lines
}

// Lines is a set of texts, sorted and joined by line breaks so that it can be compared and stored.
type Lines string

func linesOf(texts []string) Lines {
	return Lines(strings.Join(slices.Compact(slices.Sorted(slices.Values(texts))), "\n"))
}

// List returns the texts.
func (l Lines) List() []string {
	return strings.FieldsFunc(string(l), func(r rune) bool { return r == '\n' })
}

// Node returns what is needed to visit the node with key again.
func (a Answer) Node(key node.Key) node.Node {
	if !key.IsID() {
		return node.Node{Key: key}
	}
	rec := record.Record{ID: key.Name, Addr: a.Addr, Addrs: a.Addrs.List()}
	return rec.Node()
}

// Visits holds one visit for each node. The zero value is empty. Reading it sorts
// it, so it is not safe for concurrent use.
type Visits struct {
	list     []packedVisit
	sorted   bool
	names    numbered[unique.Handle[nameAndAddrs]] // which the crawls of a report share
	profiles numbered[Profile]
	places   numbered[record.Place]

	// These are the answers that have a [record.Record.HostID].
	ipv4Hosts map[string]int
	ipv6Hosts map[node.Key]string
}

// packedVisit takes 32 bytes, since a server holds a million and a report more.
type packedVisit struct {
	ip                   [16]byte
	port                 uint16
	answered             bool
	name, profile, place uint32
}

// nameAndAddrs is zero for a node that is known by its ip:port.
type nameAndAddrs struct {
	name  string
	addrs Lines
}

func (p packedVisit) addr() netip.AddrPort {
	if p.port == 0 && p.ip == [16]byte{} {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(netip.AddrFrom16(p.ip).Unmap(), p.port)
}

func (v *Visits) nameOf(p packedVisit) string { return v.names.values[p.name].Value().name }

// compare sorts a visit against a key, which is given as its name and a visit with its address.
func (v *Visits) compare(a packedVisit, name string, b packedVisit) int {
	if own := v.nameOf(a); own != "" || name != "" {
		return cmp.Compare(own, name)
	}
	return cmp.Or(bytes.Compare(a.ip[:], b.ip[:]), cmp.Compare(a.port, b.port))
}

// Add takes a record of a visit.
func (v *Visits) Add(rec record.Record) {
	key, addr := rec.Key(), rec.Addr.Addr
	name := nameAndAddrs{name: key.Name}
	if key.IsID() {
		name.addrs = linesOf(rec.Addrs)
	}
	v.sorted = false
	v.list = append(v.list, packedVisit{
		ip: addr.Addr().As16(), port: addr.Port(), answered: rec.Status.Alive(),
		name:    v.names.number(unique.Make(name)),
		profile: v.profiles.number(Profile{rec.Agent, rec.Chain, rec.Transport, linesOf(rec.Protocols)}),
		place:   v.places.number(rec.Place),
	})
	if rec.HostID == "" || !rec.Status.Alive() {
		return
	}
	if v.ipv4Hosts == nil {
		v.ipv4Hosts, v.ipv6Hosts = map[string]int{}, map[node.Key]string{}
	}
	if addr.Addr().Is4() {
		v.ipv4Hosts[rec.HostID]++
	} else {
		v.ipv6Hosts[key] = rec.HostID
	}
}

// Len returns the number of visits.
func (v *Visits) Len() int {
	v.sort()
	return len(v.list)
}

// sort also makes one visit of those to one node, which is tried again if it gains an address.
func (v *Visits) sort() {
	if v.sorted {
		return
	}
	slices.SortFunc(v.list, func(a, b packedVisit) int { return v.compare(a, v.nameOf(b), b) })
	kept := v.list[:0]
	for _, p := range v.list {
		if last := len(kept) - 1; last < 0 || v.compare(kept[last], v.nameOf(p), p) != 0 {
			kept = append(kept, p)
		} else if p.answered {
			kept[last] = p
		}
	}
	v.list, v.sorted = kept, true
}

// At returns visit i in the order of keys.
func (v *Visits) At(i int) Visit {
	v.sort()
	return v.unpack(v.list[i])
}

func (v *Visits) unpack(p packedVisit) Visit {
	visit := Visit{node.At(p.addr()), p.answered, Answer{Profile: v.profiles.values[p.profile], Place: v.places.values[p.place]}}
	if n := v.names.values[p.name].Value(); n.name != "" {
		visit.Key, visit.Answer.Addr, visit.Answer.Addrs = node.Named(n.name), visit.Key, n.addrs
	}
	return visit
}

// Find reports whether the node with key was visited, and whether it answered.
func (v *Visits) Find(key node.Key) (answered, visited bool) {
	v.sort()
	target := packedVisit{ip: key.IP().As16(), port: key.Addr.Port()}
	i, visited := slices.BinarySearchFunc(v.list, target, func(a, b packedVisit) int { return v.compare(a, key.Name, b) })
	return visited && v.list[i].answered, visited
}

// All yields the visits in the order of keys.
func (v *Visits) All() iter.Seq[Visit] {
	return func(yield func(Visit) bool) {
		for i := range v.Len() {
			if !yield(v.At(i)) {
				return
			}
		}
	}
}

// dropUncounted removes the IPv6 answer of a host that also answered by IPv4, and
// the answers from one IP address beyond portsPerIP, unless that is 0. It keeps the
// lowest keys, so that each crawl keeps the same nodes.
func (v *Visits) dropUncounted(portsPerIP int) {
	v.sort()
	ports := map[[16]byte]int{}
	v.list = slices.DeleteFunc(v.list, func(p packedVisit) bool {
		if host, found := v.ipv6Hosts[node.At(p.addr())]; found && v.ipv4Hosts[host] > 0 {
			v.ipv4Hosts[host]--
			return true
		}
		host, isLimited := hostOf(p.addr().Addr())
		if !p.answered || !isLimited || portsPerIP == 0 {
			return false
		}
		if v.nameOf(p) == "" && ports[host] == 0 {
			clear(ports) // addresses come in order, so no earlier host comes again
		}
		ports[host]++
		return ports[host] > portsPerIP
	})
	v.ipv4Hosts, v.ipv6Hosts = nil, nil
}

// hostOf returns an IPv4 address, or the /64 of an IPv6 one. As in a size, localhost
// is not limited, since some systems have no other loopback address.
func hostOf(ip netip.Addr) (host [16]byte, isLimited bool) {
	host = ip.As16()
	if ip.Is4() {
		return host, ip != netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	clear(host[8:])
	return host, ip.IsValid() && !ip.IsLoopback() && !ip.IsLinkLocalUnicast()
}

// counts returns the counts of the nodes that answered.
func (v *Visits) counts() Counts {
	profiles, places := map[uint32]int{}, map[uint32]int{}
	for _, visit := range v.list {
		if visit.answered {
			profiles[visit.profile]++
			places[visit.place]++
		}
	}
	counts := NewCounts()
	for number, nodes := range profiles {
		counts.AddProfile(v.profiles.values[number], nodes)
	}
	for number, nodes := range places {
		counts.AddPlace(v.places.values[number], nodes)
	}
	return counts
}

// numbered holds each value once.
type numbered[T comparable] struct {
	values  []T
	numbers map[T]uint32
}

func (n *numbered[T]) number(value T) uint32 {
	number, ok := n.numbers[value]
	if !ok {
		if n.numbers == nil {
			n.numbers = map[T]uint32{}
		}
		number = uint32(len(n.values))
		n.numbers[value], n.values = number, append(n.values, value)
	}
	return number
}
