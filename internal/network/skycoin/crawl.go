package skycoin

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
)

const (
	// firstAsks is enough GETPs to tell a whole list from a sample.
	firstAsks = 3
	moreAsks  = 16
	maxAsks   = firstAsks + 4*moreAsks
	// missedPeers is the expected number of unseen peers at which asking ends.
	missedPeers = 1e-6
)

// Crawler crawls nodes of either dialect, and of any chain.
type Crawler struct{}

// Visit asks a node for peers until it is unlikely to know any more.
func (Crawler) Visit(ctx context.Context, dial crawl.Dialer, n node.Node) (crawl.Result, error) {
	socket, err := dial(ctx, "tcp", n.Key)
	if err != nil {
		return crawl.Result{}, err
	}
	defer socket.Close()
	v := newVisit(socket)
	err = v.askForPeers()
	switch {
	case v.closedSilently(err):
		return crawl.Result{}, crawl.SilentClose
	case v.agent == "" && v.refusal == "":
		return crawl.Result{}, fmt.Errorf("no introduction: %w", err)
	}
	return crawl.Result{
		Busy:    err != nil && !v.answered,
		Refusal: v.refusal,
		Agent:   v.agent,
		Peers:   node.Keys(slices.SortedFunc(maps.Keys(v.peers), netip.AddrPort.Compare)),
	}, nil
}

// visit holds what one node has said so far.
type visit struct {
	socket net.Conn
	unread io.LimitedReader
	in     reader

	agent    string // not empty once the node is introduced
	refusal  string // not empty after a DISC
	answered bool   // the node has dealt with a GETP
	peers    map[netip.AddrPort]bool
	largest  int // of the GIVPs
}

func newVisit(socket net.Conn) *visit {
	v := &visit{socket: socket, unread: io.LimitedReader{R: socket, N: crawl.MaxReply}, peers: map[netip.AddrPort]bool{}}
	v.in.from = bufio.NewReader(&v.unread)
	return v
}

// closedSilently reports a close before the first byte, which is how a full node
// refuses. We have sent nothing by then, so it comes as no reset.
func (v *visit) closedSilently(err error) bool {
	return errors.Is(err, io.EOF) && v.unread.N == crawl.MaxReply
}

func (v *visit) awaitIntro() (intro, error) {
	body, err := v.await(idIntro)
	if err != nil {
		return intro{}, err
	}
	return parseIntro(body)
}

func (v *visit) askForPeers() error {
	theirs, err := v.awaitIntro()
	if err != nil {
		return err
	}
	v.agent = cmp.Or(theirs.agent, fmt.Sprintf("protocol version %d", theirs.version))

	// Ours echoes their version and chain. Only in 2014 may it admit to having no port.
	ours := theirs
	ours.mirror, ours.port, ours.agent = rand.Uint32(), 0, ownAgent()+crawlerRemark
	if theirs.dialect() == dialectToday {
		ours.port = DefaultPort
	}
	out := introMessage(ours)
	for asked, asks := 0, firstAsks; asked < maxAsks && !v.hasAll(asked); asked, asks = asked+asks, moreAsks {
		// A node without peers may send no GIVP, so a PONG marks the end.
		out = appendMessage(append(out, bytes.Repeat(appendMessage(nil, idGetPeers, nil), asks)...), idPing, nil)
		if _, err := v.socket.Write(out); err != nil {
			return err
		}
		if _, err := v.await(idPong); err != nil {
			return err
		}
		out, v.answered = nil, true
	}
	return nil
}

// hasAll reports whether the answers to so many GETPs have shown every peer.
func (v *visit) hasAll(asked int) bool {
	if len(v.peers) == v.largest && v.largest < sampleSize {
		return asked > 0
	}
	total := float64(len(v.peers) + 1) // if there is one more
	return total*math.Pow(1-float64(v.largest)/total, float64(asked)) < missedPeers
}

// await reads up to the next message with the wanted ID, and returns its body.
func (v *visit) await(want messageID) ([]byte, error) {
	for {
		id, body, err := v.in.next()
		switch {
		case err != nil, id == want:
			return body, err
		case id == idDisconnect:
			v.refusal = disconnectReason(body)
			return nil, io.EOF
		case id == idGivePeers:
			peers, err := parsePeers(body)
			if err != nil {
				return nil, err
			}
			for _, peer := range peers {
				v.peers[peer] = true
			}
			v.answered, v.largest = true, max(v.largest, min(len(peers), len(v.peers)))
		}
	}
}
