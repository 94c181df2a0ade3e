package skycoin

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl"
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
func (Crawler) Visit(ctx context.Context, dial crawl.Dialer, addr netip.AddrPort) (crawl.Result, error) {
	socket, err := dial(ctx, "tcp", addr)
	if err != nil {
		return crawl.Result{}, err
	}
	defer socket.Close()
	v := visitor{socket: socket, peers: map[netip.AddrPort]bool{}}
	v.in.from = bufio.NewReader(io.LimitReader(socket, crawl.MaxReply))
	err = v.interview()
	if v.agent == "" && !v.sentAway {
		return crawl.Result{}, fmt.Errorf("no introduction: %w", err)
	}
	return crawl.Result{
		Busy:  err != nil && !v.answered,
		Agent: v.agent,
		Peers: slices.SortedFunc(maps.Keys(v.peers), netip.AddrPort.Compare),
	}, nil
}

// visitor holds what one node has said so far.
type visitor struct {
	socket net.Conn
	in     reader

	agent    string // not empty once the node is introduced
	sentAway bool
	answered bool // the node has dealt with a GETP
	peers    map[netip.AddrPort]bool
	largest  int // of the GIVPs
}

func (v *visitor) interview() error {
	body, err := v.await(IDIntro)
	if err != nil {
		return err
	}
	theirs, err := parseIntro(body)
	if err != nil {
		return err
	}
	v.agent = cmp.Or(theirs.agent, fmt.Sprintf("protocol version %d", theirs.version))

	// Ours echoes their version and chain. Only in 2014 may it admit to having no port.
	ours := theirs
	ours.mirror, ours.port, ours.agent = rand.Uint32(), 0, ownAgent()+crawlerRemark
	if theirs.dialect() == DialectToday {
		ours.port = DefaultPort
	}
	out := introMessage(ours)
	for asked, asks := 0, firstAsks; asked < maxAsks && !v.hasAll(asked); asked, asks = asked+asks, moreAsks {
		// A node without peers may send no GIVP, so a PONG marks the end.
		out = appendMessage(append(out, bytes.Repeat(appendMessage(nil, IDGetPeers, nil), asks)...), IDPing, nil)
		if _, err := v.socket.Write(out); err != nil {
			return err
		}
		if _, err := v.await(IDPong); err != nil {
			return err
		}
		out, v.answered = nil, true
	}
	return nil
}

// hasAll reports whether the answers to so many GETPs have shown every peer.
func (v *visitor) hasAll(asked int) bool {
	if len(v.peers) == v.largest && v.largest < sampleSize {
		return asked > 0
	}
	total := float64(len(v.peers) + 1) // if there is one more
	return total*math.Pow(1-float64(v.largest)/total, float64(asked)) < missedPeers
}

// await reads up to the next message with the wanted ID, and returns its body.
func (v *visitor) await(want ID) ([]byte, error) {
	for {
		id, body, err := v.in.next()
		switch {
		case err != nil, id == want:
			return body, err
		case id == IDDisconnect:
			v.sentAway = true
			return nil, io.EOF
		case id == IDGivePeers:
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
