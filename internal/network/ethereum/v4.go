package ethereum

import (
	"context"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/udp"
	"github.com/horizond/horizond/internal/network/ethereum/discv4"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
)

const (
	// packetLife is how long our packets are valid, and so how slow this machine's clock may be.
	packetLife = time.Minute
	// maxPongs bounds the pings that one try answers.
	maxPongs = 2
)

// v4Space hashes a target as nodes do. Geth does not check that it is a key.
var v4Space = kademlia.NewSpace(bucketSize, func(nonce uint64) kademlia.Point {
	id := keys.Public(targetOf(nonce)).ID()
	return kademlia.PointOf(id[:])
})

func targetOf(nonce uint64) (target [64]byte) {
	binary.BigEndian.PutUint64(target[:], nonce)
	return target
}

// v4Peer is a node that speaks discv4.
type v4Peer struct {
	*link
	// pong is the node's answer to the latest ping.
	pong discv4.Packet
	// sent holds the hashes of our requests. A late answer to an earlier try is as good as any.
	sent [][discv4.HashSize]byte
	// bonded is set once the node has answered a request, which it does only after it has had our pong.
	bonded bool
	// replySize is how many nodes a reply has if none of its packets is lost. It is less than a bucket for some
	// clients, and for small tables.
	replySize int
	// echoes are the Neighbors packets of requests that were sent more than once. A copy of one may still come, and
	// nothing in it says which request it answers.
	echoes [][]enr.Enode
}

func newV4Peer(l *link) peer { return &v4Peer{link: l, replySize: bucketSize} }

func sign(p discv4.Packet) []byte {
	p.Expiry = uint64(time.Now().Add(packetLife).Unix())
	return p.Sign(self())
}

func (p *v4Peer) signRequest(request discv4.Packet) []byte {
	datagram := sign(request)
	p.sent = append(p.sent, discv4.Hash(datagram))
	return datagram
}

func (p *v4Peer) endpoint() enr.Endpoint { return enr.Endpoint{IP: p.addr.Addr(), UDP: p.addr.Port()} }

// isFresh also goes by the node's own clock, as the pong shows it, so that a node whose clock is slow still counts.
func (p *v4Peer) isFresh(packet discv4.Packet) bool {
	return packet.Expiry >= uint64(time.Now().Unix()) || p.heard && packet.Expiry >= p.pong.Expiry
}

// answer sends the pong that proves our address. The node then adds us to its table, if that has room. Since pings get
// an answer only during a visit, it drops us at its next check.
func (p *v4Peer) answer(ping []byte) {
	p.Reply(sign(discv4.Packet{Kind: discv4.Pong, To: p.endpoint(), ReplyTo: discv4.Hash(ping)}))
}

func (p *v4Peer) greet(ctx context.Context) error {
	return p.repeat(func() error { return p.bond(ctx) })
}

// bond pings the node, and answers its ping in turn. None comes if the node remembers us.
func (p *v4Peer) bond(ctx context.Context) error {
	var gotPong, gotPing, otherKey bool
	err := p.try(ctx, func() []byte {
		nowhere := enr.Endpoint{IP: netip.IPv4Unspecified(), UDP: p.addr.Port()} // nodes reply to the packet's source
		return p.signRequest(discv4.Packet{Kind: discv4.Ping, From: nowhere, To: p.endpoint()})
	}, func(datagram []byte) udp.Progress {
		packet, signer, err := discv4.Parse(datagram)
		isPong := err == nil && packet.Kind == discv4.Pong && slices.Contains(p.sent, packet.ReplyTo)
		switch {
		case isPong && signer != p.named.key:
			otherKey = true
		case isPong:
			p.pong, p.heard, gotPong = packet, true, true
		case err == nil && signer == p.named.key && packet.Kind == discv4.Ping && !gotPing && p.isFresh(packet):
			p.answer(datagram)
			gotPing = true
		}
		switch {
		case gotPong && gotPing:
			return udp.Whole
		case gotPong, otherKey:
			return udp.Partial
		}
		return udp.Unanswered
	})
	if err == nil && !gotPong {
		return p2p.WrongPeer
	}
	return err
}

// request sends a request once, and passes the node's packets to receive.
func (p *v4Peer) request(ctx context.Context, request discv4.Packet, receive func(discv4.Packet) udp.Progress) error {
	if p.tries > 1 && !p.bonded { // its ping or our pong may have been lost
		if err := p.bond(ctx); err != nil {
			return err
		}
	}
	var sent []byte
	pongs := 0
	return p.try(ctx, func() []byte {
		if p.tries == 1 {
			p.Discard()
		}
		sent = p.signRequest(request)
		return sent
	}, func(datagram []byte) udp.Progress {
		packet, signer, err := discv4.Parse(datagram)
		if err != nil || signer != p.named.key {
			return udp.Unanswered
		}
		if packet.Kind == discv4.Ping && !p.bonded && pongs < maxPongs && p.isFresh(packet) {
			pongs++
			p.answer(datagram)
			p.Reply(sent) // which it has ignored
		}
		progress := receive(packet)
		p.bonded = p.bonded || progress != udp.Unanswered
		return progress
	})
}

// findNode asks a second time if a reply is short, since nothing else tells that one of its packets was lost.
func (p *v4Peer) findNode(ctx context.Context, target kademlia.Target) ([]kademlia.Contact, error) {
	var named contactSet
	var packets [][]enr.Enode
	sentBefore := p.Sent
	wasRepeated := func() bool { return p.Sent > sentBefore+1 }
	defer func() {
		if wasRepeated() {
			p.echoes = append(p.echoes, packets...)
		}
	}()
	receive := func(reply discv4.Packet) udp.Progress {
		isEcho := slices.ContainsFunc(p.echoes, func(echo []enr.Enode) bool { return slices.Equal(echo, reply.Nodes) })
		// Two targets can have the same answer, so a retry takes whatever comes.
		if reply.Kind != discv4.Neighbors || !p.isFresh(reply) || isEcho && !wasRepeated() {
			return udp.Unanswered
		}
		packets = append(packets, reply.Nodes)
		for _, e := range reply.Nodes {
			named.add(p.session.directory.enodes.get(e))
		}
		if len(named) < bucketSize {
			return udp.Partial
		}
		return udp.Whole
	}
	ask := func() error {
		return p.request(ctx, discv4.Packet{Kind: discv4.FindNode, Target: targetOf(target.Nonce)}, receive)
	}
	if err := p.repeat(ask); err != nil {
		return nil, err
	}
	if before := len(named); before < p.replySize && ask() == nil && len(named) == before {
		p.replySize = before
	}
	return named, nil
}

func (p *v4Peer) readTable(ctx context.Context) ([]kademlia.Contact, error) {
	return v4Space.ReadTable(p.named.Point, func(target kademlia.Target) ([]kademlia.Contact, error) {
		return p.findNode(ctx, target)
	})
}

func (p *v4Peer) ownRecord(ctx context.Context) (own *contact) {
	receive := func(reply discv4.Packet) udp.Progress {
		if reply.Kind != discv4.ENRResponse || !slices.Contains(p.sent, reply.ReplyTo) {
			return udp.Unanswered
		}
		if record, err := enr.Parse(reply.Record); err == nil && record.Key == p.named.key {
			own = fromRecord(record, record.String())
		}
		return udp.Whole
	}
	ask := func() error { return p.request(ctx, discv4.Packet{Kind: discv4.ENRRequest}, receive) }
	if p.pong.Seq == 0 { // the node is probably from before records, and will stay silent
		_ = ask()
	} else {
		_ = p.repeat(ask)
	}
	return own
}
