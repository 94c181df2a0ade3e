package ethereum

import (
	"net/netip"
	"sync"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/node"
)

// lastSystemPort is the highest UDP port that no node is believed to have, as in geth. Otherwise a table could
// turn the crawl on a name or time server.
const lastSystemPort = 1024

// contact is a node as a record or an enode URL gives it. It is never changed, since visits share it.
type contact struct {
	kademlia.Contact
	id        keys.ID
	key       keys.Public
	endpoints []enr.Endpoint
	record    *enr.Record // nil for an enode URL
}

func newContact(key keys.Public, endpoints []enr.Endpoint, text string) *contact {
	c := &contact{id: key.ID(), key: key, endpoints: endpoints}
	c.Key, c.Point, c.Record = node.Named(c.id.String()), kademlia.PointOf(c.id[:]), []string{text}
	for _, e := range endpoints {
		if e.UDP > lastSystemPort {
			c.Addrs = append(c.Addrs, e.Discovery())
		}
	}
	return c
}

func fromEnode(e enr.Enode) *contact {
	return newContact(e.Key, []enr.Endpoint{e.Endpoint}, e.String())
}

func fromRecord(record *enr.Record, text string) *contact {
	c := newContact(record.Key, record.Endpoints(), text)
	c.record, c.Seq = record, record.Seq
	return c
}

// fromText returns nil unless text is a record with a valid signature, or an enode URL with an IP address.
func fromText(text string) *contact {
	if record, err := enr.ParseText(text); err == nil {
		return fromRecord(record, text)
	}
	if e, hostName, err := enr.ParseEnode(text); err == nil && hostName == "" {
		return fromEnode(e)
	}
	return nil
}

// endpointAt returns the ports that the node has for addr, or else for that IP version. Behind a NAT, the
// address that answers is often not the one in the node's own record.
func (c *contact) endpointAt(addr netip.AddrPort) (found enr.Endpoint) {
	for _, e := range c.endpoints {
		if e.IP.Is4() == addr.Addr().Is4() {
			found = e
		}
	}
	found.IP = addr.Addr()
	return found
}

// memoGeneration is how many values a [memo] surely keeps. A contact takes about 1 KiB.
const memoGeneration = 1 << 17

// memo remembers the results of a function, and forgets those that have long been out of use. Each node is named
// hundreds of times in a crawl; with a memo its signature is checked once, and all visits share one copy of it.
type memo[K comparable, V any] struct {
	compute func(K) V

	mu            sync.Mutex // guards the maps
	recent, older map[K]*memoEntry[V]
}

type memoEntry[V any] struct {
	once  sync.Once
	value V
}

func (m *memo[K, V]) get(key K) V {
	m.mu.Lock()
	entry := m.recent[key]
	if entry == nil {
		if entry = m.older[key]; entry == nil {
			entry = new(memoEntry[V])
		}
		if m.recent == nil || len(m.recent) == memoGeneration {
			m.older, m.recent = m.recent, map[K]*memoEntry[V]{}
		}
		m.recent[key] = entry
	}
	m.mu.Unlock()
	entry.once.Do(func() { entry.value = m.compute(key) })
	return entry.value
}
