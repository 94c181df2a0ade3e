// Package crawl visits the nodes of a peer-to-peer network and says how many
// there are. A network plugs in as a [Protocol].
package crawl

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// MaxReply is the most bytes that a [Protocol] should read from one node.
const MaxReply = 256 << 10

// Protocol visits the nodes of one network. It must be safe for concurrent use.
type Protocol interface {
	// Visit contacts n through dial, asks for its neighbours and closes the
	// connection. Any answer in the protocol, even a refusal, is a Result: an
	// error means that the node is not known to be alive. Errors are sorted by
	// [Classify], so those of the connection must be wrapped, not replaced.
	Visit(ctx context.Context, dial Dialer, n node.Node) (Result, error)
}

// Prober is a [Protocol] with a lighter way than a visit to learn that a node is alive. A crawl uses it on nodes that
// it has just visited, to tell an outage from dead nodes.
type Prober interface {
	Probe(ctx context.Context, dial Dialer, n node.Node) error
}

// Dialer opens a "tcp" or "udp" connection. Its reads and writes fail once ctx
// ends, so a visit needs no deadline of its own.
type Dialer func(ctx context.Context, network string, to node.Key) (net.Conn, error)

// Result is what a live node said. The crawl cleans the text and the lists, and
// applies the scope rule to them.
type Result struct {
	// Busy is set if the node refused for lack of room or patience.
	Busy bool
	// Refusal is the reason that a busy node gave, such as its status line.
	Refusal string
	// Throttled is set if the node complained of too many contacts, as by a 429.
	Throttled bool
	Agent     string
	// Peers are the node's neighbours.
	Peers []node.Key
	// Leaves are neighbours that are counted but never dialled.
	Leaves []node.Key
	// Hints are addresses worth a visit that are not said to be neighbours.
	Hints []node.Key
	// HintsRanked says that Hints are freshest first, which the crawl then goes by.
	HintsRanked bool
	// Nodes say how to reach the IDs in Peers and Hints.
	Nodes []node.Node
	// HostID, if set, makes an IPv4 and an IPv6 address with the same one count once.
	HostID string
	// RTT replaces the visit's duration, which in a [Session] includes waits for its turn.
	RTT time.Duration
	// Retried is set by a [Session] if the node answered only after a request was repeated.
	Retried bool
	// CutOff is set by a [Session] if the node fell silent before it had said all. If an outage or an overload
	// explains that, the node is visited again.
	CutOff bool
	// Queries, ID and Tags are as in a record. Only a [Session] sets them, and Queries also on failure.
	Queries int
	ID      string
	Tags    []string
	// Addr is where a node that is known by its ID answered or, on failure, was tried first.
	Addr netip.AddrPort
	// Details.Addrs may be left out, for the record that the visit was given.
	record.Details
}

// Class says why a node could not be reached.
type Class string

// The classes of failure.
const (
	Refused   Class = "refused"  // nothing listens there, or no route leads there
	Timeout   Class = "timeout"  // no whole answer came in time
	Reset     Class = "reset"    // the connection was closed without a whole answer
	Malformed Class = "protocol" // the answer is not in the protocol, or is over a limit
	// SilentClose is for a protocol whose full nodes accept a connection and
	// close it without a word. Such a visit is tried twice.
	SilentClose Class = "silent_close"
	// OtherNetwork is for a node that speaks only a related network's protocol.
	OtherNetwork Class = "other_network"
	// Untried is for a node with no address that this run can dial, such as an onion
	// without a proxy. It says nothing of the node, which gets no record.
	Untried Class = "untried"

	// exhausted says nothing of the node: this machine is out of descriptors,
	// ports or buffers.
	exhausted Class = "exhausted"
)

// Error lets a [Protocol] return a class, or wrap one, as its error.
func (c Class) Error() string { return string(c) }

// Classify returns the class of an error from [Protocol.Visit]. Whatever is no
// failure of the connection is [Malformed].
func Classify(err error) Class {
	if class, ok := errors.AsType[Class](err); ok {
		return class
	}
	var errno syscall.Errno
	var op *net.OpError
	switch {
	case errors.As(err, &errno) && slices.Contains(exhaustedErrnos, errno):
		return exhausted
	case errno.Timeout(), errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, context.DeadlineExceeded):
		return Timeout
	case errno == syscall.ECONNRESET, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return Reset
	case !errors.As(err, &op):
		return Malformed
	case op.Op == "dial", op.Net == "udp", errno == syscall.ECONNREFUSED:
		return Refused
	}
	return Reset
}

var exhaustedErrnos = []syscall.Errno{
	syscall.EMFILE, syscall.ENFILE, syscall.EADDRINUSE, syscall.EADDRNOTAVAIL, syscall.ENOBUFS, syscall.ENOMEM,
	10024, 10048, 10055, // Winsock's EMFILE, EADDRINUSE and ENOBUFS
}
