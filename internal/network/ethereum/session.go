package ethereum

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/udp"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/node"
)

const (
	bucketSize = 16
	// patientAddrs is how many addresses of a node get all tries. Anyone may name further ones, and those get one.
	patientAddrs = 2
	// Most workers wait for dead nodes, which costs little. A table takes about 60 KiB while it is read, and 500 at
	// once keep a core busy.
	workersPerTable, minTablesAtOnce = 4, 128
)

// hostLimit allows 6 packets in any second, and a reply to a challenge may bring one forward. Lighthouse bans a
// source at 9 a second from one IP address, or 8 from one ID.
var hostLimit = udp.HostLimit{Every: 250 * time.Millisecond, Burst: 2}

// self is the key of all crawls of this process. Lighthouse bans an IP address that shows many, and in discv4 each
// further key would be a further entry in tables.
var self = sync.OnceValue(keys.Generate)

// protocol is what differs between the two networks.
type protocol struct {
	space   *kademlia.Space
	newPeer func(*link) peer
}

// session is the state of one crawl.
type session struct {
	protocol
	cfg       crawl.Config
	transport *udp.Transport
	clients   *clientReader
	loss      udp.LossMeter
	directory *directory
	// reading holds a value for each table that is being read.
	reading chan struct{}
}

func (p protocol) open(cfg crawl.Config) crawl.Session {
	return &session{
		protocol: p, cfg: cfg, transport: udp.New(cfg, hostLimit), clients: newClientReader(cfg), directory: newDirectory(),
		reading: make(chan struct{}, max(cfg.Workers/workersPerTable, minTablesAtOnce)),
	}
}

func (s *session) Close() { s.transport.Close() }

// visit is a node that has proved its key.
type visit struct {
	*link
	peer
}

// Visit reads a node's routing table, its record and its client.
func (s *session) Visit(ctx context.Context, n node.Node) (crawl.Result, error) {
	v, res, err := s.connect(ctx, n, true, nil)
	if err != nil {
		return res, err
	}
	defer v.Close()
	s.loss.Note(v.tries, v.tries-1)
	if res.Retried = v.tries > 1; res.Retried {
		res.Tags = append(res.Tags, kademlia.TagRetried)
	}
	if v.tries >= v.allowedTries() {
		res.Tags = append(res.Tags, kademlia.TagLastTry)
	}
	greeted := v.Sent
	// The table comes last, so that it is not held in memory during the wait for a TCP port.
	v.describe(ctx, v.ownRecord(ctx), &res)
	s.reading <- struct{}{}
	table, err := v.readTable(ctx)
	<-s.reading
	if crawl.IsShortage(err) {
		return res, err
	}
	if err != nil {
		res.Tags, res.CutOff = append(res.Tags, kademlia.TagPartial), true
	}
	table = withoutSelf(table)
	res.Peers, res.Nodes = kademlia.Keys(table), kademlia.Nodes(table)
	res.Queries += v.Sent - greeted
	return res, nil
}

// connect greets n at one address after another. The result has the address that answered, or else the first that was
// tried. The caller closes the visit.
func (s *session) connect(ctx context.Context, n node.Node, patient bool, maySend func() bool) (visit, crawl.Result, error) {
	var res crawl.Result
	var failure error = crawl.Untried
	for i, addr := range n.Addrs {
		named := s.contactAt(n, addr)
		if named == nil {
			break
		}
		conversation, err := s.transport.Converse(addr)
		if err == nil {
			l := &link{Conversation: conversation, session: s, addr: addr, named: named}
			l.patient, l.maySend = patient && i < patientAddrs, maySend
			v := visit{l, s.newPeer(l)}
			err = v.greet(ctx)
			if res.Queries += l.Sent; err == nil {
				res.Addr, res.RTT, res.Transport = addr, l.RTT, family(addr)
				return v, res, nil
			}
			l.Close()
		}
		if crawl.IsShortage(err) || errors.Is(err, context.Canceled) {
			return visit{}, res, err
		}
		// UDP is refused only by this machine itself, here for lack of IPv6.
		if noIPv6 := addr.Addr().Is6() && crawl.Classify(err) == crawl.Refused; !noIPv6 && errors.Is(failure, crawl.Untried) {
			res.Addr, failure = addr, err
		}
	}
	return visit{}, res, failure
}

func family(addr netip.AddrPort) string {
	if addr.Addr().Is4() {
		return "ipv4"
	}
	return "ipv6"
}

// contactAt returns the line of n's record that suits addr best, or nil if none has n's key.
func (s *session) contactAt(n node.Node, addr netip.AddrPort) (found *contact) {
	for _, text := range n.Record {
		if c := s.directory.read(text); c != nil && c.Key == n.Key && (found == nil || slices.Contains(c.Addrs, addr)) {
			found = c
		}
	}
	return found
}

// withoutSelf removes this crawler, which discv4 puts into the tables of the nodes that it visits.
func withoutSelf(contacts []kademlia.Contact) []kademlia.Contact {
	key := node.Named(self().ID.String())
	return slices.DeleteFunc(contacts, func(c kademlia.Contact) bool { return c.Key == key })
}

// describe adds the node's record, chain and client to res, given the record that it gave itself, if any.
func (v visit) describe(ctx context.Context, own *contact, res *crawl.Result) {
	latest := v.named
	if own != nil && (latest.record == nil || own.Seq >= latest.Seq) {
		latest = own
	}
	res.Addrs = latest.Record
	endpoint := latest.endpointAt(v.addr)
	if !slices.Contains(latest.Addrs, v.addr) { // the node does not know its own address
		res.Addrs = slices.Compact(slices.Concat(res.Addrs, v.named.Record))
		if endpoint.TCP == 0 {
			endpoint = v.named.endpointAt(v.addr)
		}
	}
	if latest.record != nil {
		res.Chain = chainOf(latest.record)
	}
	if res.Chain == "" {
		res.Tags = append(res.Tags, noChainTag)
	}
	var reason string
	if res.Agent, reason = v.session.clients.read(ctx, latest, endpoint, res.Chain); res.Agent == "" {
		res.Tags = append(res.Tags, noClientTag+reason)
	}
}
