package ethereum

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/udp"
)

const (
	minTries, maxTries = 3, 8
	// missRisk is the share of live nodes that may lose all tries of their first request.
	missRisk = 0.0003
	// firstRetry is the least wait before a request to a node that has answered is repeated.
	firstRetry = time.Second
)

// peer is what discv4 and discv5 each do over a [link].
type peer interface {
	// greet makes the first exchange, in which the node proves that it has the key.
	greet(ctx context.Context) error
	findNode(ctx context.Context, target kademlia.Target) ([]kademlia.Contact, error)
	// readTable also returns what was read before an error.
	readTable(ctx context.Context) ([]kademlia.Contact, error)
	// ownRecord returns nil if the node gives none.
	ownRecord(ctx context.Context) *contact
}

// link is the conversation with one node at one address.
type link struct {
	*udp.Conversation
	session *session
	addr    netip.AddrPort
	// named is the node as others have named it.
	named *contact

	// patient is set if a node that has never been heard gets more than one try.
	patient bool
	// heard is set once the address has sent something that shows a node to be there.
	heard bool
	// maySend, if set, is asked just before the next request, and then cleared.
	maySend func() bool
	// tries is how many the latest request took.
	tries int
}

// ask repeats a request until it gets an answer, or has had all its tries.
func (l *link) ask(ctx context.Context, request func() []byte, receive func([]byte) udp.Progress) error {
	return l.repeat(func() error { return l.try(ctx, request, receive) })
}

// repeat decides on each retry when that is due, since the loss only shows as the crawl goes on.
func (l *link) repeat(try func() error) error {
	defer func() { l.Timeout = 0 }()
	for l.tries = 1; ; l.tries++ {
		// Once the node's speed is known, a lost packet need not cost a whole timeout. The last try still gets one.
		if l.Timeout = 0; l.heard && l.tries < l.allowedTries() {
			l.Timeout = max(4*l.Slowest, firstRetry) << (l.tries - 1)
		}
		if err := try(); !errors.Is(err, os.ErrDeadlineExceeded) || l.tries >= l.allowedTries() {
			return err
		}
	}
}

func (l *link) allowedTries() int {
	if !l.heard && !l.patient {
		return 1
	}
	return min(max(l.session.loss.Tries(missRisk), minTries), maxTries)
}

func (l *link) try(ctx context.Context, request func() []byte, receive func([]byte) udp.Progress) error {
	return l.Try(ctx, func() []byte {
		maySend := l.maySend
		if l.maySend = nil; maySend != nil && !maySend() {
			return nil
		}
		return request()
	}, receive)
}

// contactSet collects the nodes of several replies, each once.
type contactSet []kademlia.Contact

func (s *contactSet) add(contacts ...kademlia.Contact) {
	for _, c := range contacts {
		isSame := func(known kademlia.Contact) bool { return known.Point == c.Point && known.Key == c.Key }
		if i := slices.IndexFunc(*s, isSame); i >= 0 {
			(*s)[i].Merge(c.Node)
		} else {
			*s = append(*s, c)
		}
	}
}
