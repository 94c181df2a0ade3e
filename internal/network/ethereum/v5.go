package ethereum

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/udp"
	"github.com/horizond/horizond/internal/network/ethereum/discv5"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

const (
	// farthest and nearest bound the distances that are asked for. In a network of a million nodes, a table has about
	// one entry that is nearer still.
	farthest, nearest = 256, 236
	// maxReplyPackets is what a bucket of the largest records takes, with one to spare.
	maxReplyPackets = 7
	// maxHandshakes bounds the challenges that one try answers.
	maxHandshakes = 2
)

var v5Space = kademlia.NewSpace(bucketSize, nil)

// selfRecord has no address, so no node adds it to its table.
var selfRecord = sync.OnceValue(func() *enr.Record { return enr.Sign(self(), 1, nil) })

// v5Peer is a node that speaks discv5.
type v5Peer struct {
	*link
	keys discv5.Session
	own  *contact
	// nonces are those of our packets since the last answer. A WHOAREYOU repeats one, not always the latest.
	nonces []discv5.Nonce
	// challenge is the latest WHOAREYOU, and handshake is our answer to it.
	challenge, handshake []byte
}

func newV5Peer(l *link) peer { return &v5Peer{link: l, keys: discv5.NewSession(self().ID, l.named.id)} }

// v5Reply is the answer to one FINDNODE.
type v5Reply struct {
	nodes contactSet
	// distances are those of all valid records, in the order in which they came.
	distances []int
	// records counts invalid and repeated ones too, since they take up room.
	records        int
	packets, total int
}

func (r *v5Reply) isFull() bool { return r.records >= bucketSize }

func (r *v5Reply) countAt(distance int) (count int) {
	for _, d := range r.distances {
		if d == distance {
			count++
		}
	}
	return count
}

// greet asks for the node's own record.
func (p *v5Peer) greet(ctx context.Context) error {
	_, err := p.request(ctx, []int{0})
	return err
}

func (p *v5Peer) ownRecord(context.Context) *contact { return p.own }

// request sends a FINDNODE. If part of the reply is lost it asks once more, and keeps the nodes of both.
func (p *v5Peer) request(ctx context.Context, distances []int) (*v5Reply, error) {
	reply, err := p.exchange(ctx, distances)
	if err != nil || reply.packets >= reply.total {
		return reply, err
	}
	again, err := p.exchange(ctx, distances)
	if err != nil {
		return reply, nil //nolint:nilerr // the node has answered
	}
	again.nodes.add(reply.nodes...)
	return again, nil
}

func (p *v5Peer) exchange(ctx context.Context, distances []int) (*v5Reply, error) {
	reply := new(v5Reply)
	message := discv5.Message{Kind: discv5.FindNode, RequestID: keys.Random(8), Distances: distances}
	var opened []discv5.Nonce
	handshakes := 0
	err := p.ask(ctx, func() []byte {
		datagram, nonce := p.keys.Seal(message)
		p.nonces, handshakes = append(p.nonces, nonce), 0
		return datagram
	}, func(datagram []byte) udp.Progress {
		packet, err := discv5.Parse(self().ID, datagram)
		if err != nil || slices.Contains(opened, packet.Nonce) {
			return udp.Unanswered
		}
		if packet.Flag == discv5.WhoAreYou && slices.Contains(p.nonces, packet.Nonce) && handshakes < maxHandshakes {
			handshakes++
			p.shakeHands(packet, message)
		}
		m, err := p.keys.Open(packet)
		if err != nil || m.Kind != discv5.Nodes || !bytes.Equal(m.RequestID, message.RequestID) {
			return udp.Unanswered
		}
		opened, p.nonces = append(opened, packet.Nonce), nil
		p.take(reply, m, distances)
		if reply.packets < reply.total {
			return udp.Partial
		}
		return udp.Whole
	})
	return reply, err
}

// shakeHands answers a challenge. Geth repeats one until it is answered, and a second set of keys would
// replace the set that it may be using by now.
func (p *v5Peer) shakeHands(whoAreYou discv5.Packet, message discv5.Message) {
	if !bytes.Equal(whoAreYou.Header, p.challenge) {
		p.challenge, p.heard = whoAreYou.Header, true
		p.keys, p.handshake = discv5.Initiate(self(), selfRecord(), p.named.key, whoAreYou, message)
	}
	p.Reply(p.handshake)
}

// take adds one NODES message to reply, without the records that are forged or lie at a distance not asked for.
func (p *v5Peer) take(reply *v5Reply, m discv5.Message, asked []int) {
	reply.packets, reply.total = reply.packets+1, min(m.Total, maxReplyPackets)
	reply.records += len(m.Records)
	for _, encoded := range m.Records {
		c := p.session.directory.records.get(enr.Text(encoded))
		switch distance := farthest - c.Point.SharedBits(p.named.Point); {
		case c.Key == p.named.Key && slices.Contains(asked, 0):
			p.own = p.session.directory.read(c.Record[0])
		case c.Key != p.named.Key && c.Key.IsValid() && slices.Contains(asked, distance):
			reply.nodes.add(c)
			reply.distances = append(reply.distances, distance)
		}
	}
}

// findNode lists the buckets by how near they are to target, and geth fills its reply in that order. Lighthouse
// fills it from the smallest distance up, which can crowd out the best bucket. That one is then asked for alone.
func (p *v5Peer) findNode(ctx context.Context, target kademlia.Target) ([]kademlia.Contact, error) {
	var distances []int
	for _, depth := range kademlia.BucketOrder(p.named.Point, target.Point) {
		if distances == nil || farthest-depth >= nearest {
			distances = append(distances, farthest-depth)
		}
	}
	reply, err := p.request(ctx, distances)
	best := distances[0]
	if err == nil && reply.isFull() && reply.nodes != nil && reply.distances[0] < best && slices.Max(reply.distances) <= best {
		if alone, err := p.request(ctx, []int{best}); err == nil {
			reply.nodes.add(alone.nodes...)
		}
	}
	return reply.nodes, err
}

// readTable asks for all distances from the smallest up, and goes on from where each reply ends. Geth, Lighthouse and
// Nimbus order a reply by different rules, which agree only in that direction.
func (p *v5Peer) readTable(ctx context.Context) ([]kademlia.Contact, error) {
	var table contactSet
	read := func(low, high int) (*v5Reply, error) {
		var distances []int
		for distance := low; distance <= high; distance++ {
			distances = append(distances, distance)
		}
		reply, err := p.request(ctx, distances)
		table.add(reply.nodes...)
		return reply, err
	}
	for low, high := nearest, farthest; low <= high; {
		reply, err := read(low, high)
		if err != nil || reply.records == 0 {
			return table, err
		}
		last := slices.Max(append(reply.distances, low))
		lastIsCut := (reply.isFull() || reply.packets < reply.total) && reply.countAt(last) < bucketSize
		switch {
		case reply.isFull() && low == nearest && last == high:
			// The node may not start from the smallest distance, so the largest is taken off instead.
			if lastIsCut {
				_, err = read(high, high)
			}
			high--
		case lastIsCut && last > low:
			low = last
		default: // A short reply is not the end: Nimbus gives one bucket at a time.
			low = last + 1
		}
		if err != nil {
			return table, err
		}
	}
	return table, nil
}
