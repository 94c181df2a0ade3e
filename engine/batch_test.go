package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// several returns n messages, each with a GUID of its own.
func several(n int, build func() message) (messages []message) {
	for range n {
		messages = append(messages, build())
	}
	return messages
}

func TestPipelinedRequestsAreAnsweredAsSingleOnes(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	p.exchange(
		pong("198.51.100.1:6346", 0, 1), pong("198.51.100.2:6346", 1, 1),
		ultraPong(ultraItem{"198.51.100.3:6346", 2, 8}, ultraItem{"198.51.100.4:6346", 4, 1}),
	)
	n.figures()
	random := rand.New(rand.NewPCG(1, 0))
	var requests []message
	for _, length := range []int{1, 2, 3, maxBatch - 1, maxBatch, maxBatch + 1, 3*maxBatch + 5} {
		ttl := random.IntN(9)
		requests = slices.Concat(requests,
			several(length, func() message { return horizonPing(ttl) }),
			several(length, func() message { return horizonPing(random.IntN(3)) }),
			several(length, func() message { return ultraPing(9, random.IntN(7), random.Uint32N(16), random.Uint32N(2)) }),
		)
	}
	show := func(m message) string {
		if m.name() == "BEAR/8" { // whose order rotates
			return fmt.Sprint(m.guid, m.items())
		}
		return fmt.Sprint(m.guid, m)
	}
	replies := p.exchange(requests...)
	if len(replies) != len(requests) {
		t.Fatalf("%d replies to %d requests", len(replies), len(requests))
	}
	for i, request := range requests {
		same(t, request.String(), show(replies[i]), show(p.ask(request)))
	}
}

func TestEachMessageOfABatchIsCounted(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	before := n.Links(0, 1)[0].In.Messages
	messages := slices.Concat(
		repeat(bear(5), 3), repeat(bear(9, "14 00"), 40), repeat(horizonPong(2, horizonRow{9, 0, 0}), 40),
		[]message{horizonPong(1, horizonRow{5, 0, 0}), horizonPong(1, horizonRow{7, 0, 0})},
		// As long as those before it, but with a count that it does not fill.
		[]message{horizonPong(2, horizonRow{9, 0, 0})},
	)
	same(t, "replies", names(p.exchange(messages...)), "")
	n.awaitDrops("malformed", 84)
	same(t, "the report", n.figures().Reported.Sharing, 7)
	same(t, "messages, with the marker", n.Links(0, 1)[0].In.Messages-before, uint64(len(messages)+1))
}

func TestTheRequestRateEndsWithinABatch(t *testing.T) {
	n := startNode(t, trustNone)
	p := n.link("")
	for round, build := range []func() message{
		func() message { return horizonPing(2) },
		func() message { return ultraPing(1, 0, 0, 0) },
	} {
		n.advance(10 * time.Second)
		requests := several(150, build)
		p.send(requests...)
		n.awaitDrops("request_rate", 50*(round+1))
		n.advance(time.Second)
		replies := p.exchange()
		same(t, "answers", len(replies), 100)
		for i, reply := range replies {
			same(t, "the GUID", reply.guid, requests[i].guid)
		}
	}
}

func TestEachVendorTypeHasAKindOfItsOwn(t *testing.T) {
	for k := firstVendorKind; k < kindCount; k++ {
		same(t, kinds[k].name, kindOfVendor(kinds[k].vendor), k)
		same(t, "a later version of "+kinds[k].name, kindOfVendor(kinds[k].vendor+1<<48), kindOtherVendor)
	}
}
