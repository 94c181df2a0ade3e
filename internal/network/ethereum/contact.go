package ethereum

import (
	"net/netip"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/node"
)

// lastSystemPort is the highest UDP port that no node is believed to have, as in geth. Otherwise a table could
// turn the crawl on a name or time server.
const lastSystemPort = 1024

// contact is a node as a record or an enode URL gives it.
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

// directory turns what tables say into contacts. Each node is named hundreds of times in a crawl. Its signature is
// checked once, and all visits share one copy of its text.
type directory struct {
	// records holds a zero contact for a text that is no valid record.
	records memo[string, kademlia.Contact]
	enodes  memo[enr.Enode, kademlia.Contact]
}

func newDirectory() *directory {
	d := new(directory)
	d.enodes.compute = func(e enr.Enode) kademlia.Contact { return fromEnode(e).Contact }
	d.records.compute = func(text string) kademlia.Contact {
		record, err := enr.ParseText(text)
		if err != nil {
			return kademlia.Contact{}
		}
		return fromRecord(record, text).Contact
	}
	return d
}

// read returns nil unless text is a record with a valid signature, or an enode URL with an IP address.
func (d *directory) read(text string) *contact {
	if e, hostName, err := enr.ParseEnode(text); err == nil && hostName == "" {
		return fromEnode(e)
	}
	if record, err := enr.ParseAgain(text); err == nil && d.records.get(text).Key.IsValid() {
		return fromRecord(record, text)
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
