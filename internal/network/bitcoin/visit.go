package bitcoin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sys/version"
)

type crawler struct{ magic magic }

// CountsOnly implements [crawl.Counter]. Lists are hearsay, and there is no space of IDs, so nothing can be sampled.
func (crawler) CountsOnly() {}

// Visit shakes hands, and asks once for addresses. A node that has sent its version is alive, whatever follows.
func (c crawler) Visit(ctx context.Context, dial crawl.Dialer, n node.Node) (crawl.Result, error) {
	start := time.Now()
	conn, err := dial(ctx, "tcp", n.Key)
	if err != nil {
		return crawl.Result{}, err
	}
	defer conn.Close()
	unread := &io.LimitedReader{R: conn, N: crawl.MaxReply}
	v := visit{magic: c.magic, conn: conn, in: newReader(c.magic, unread)}

	theirs, err := v.exchangeVersions()
	switch {
	case errors.Is(err, io.EOF) && unread.N == crawl.MaxReply:
		return crawl.Result{}, crawl.SilentClose
	case err != nil && unread.N == 0, unread.N < crawl.MaxReply && crawl.Classify(err) == crawl.Timeout:
		// A version fits in one packet, so this is no slow link, which would deserve a second try.
		return crawl.Result{}, fmt.Errorf("no version among %d bytes", crawl.MaxReply-unread.N)
	case err != nil:
		return crawl.Result{}, fmt.Errorf("no version: %w", err)
	}
	res := crawl.Result{
		Agent: theirs.agent, RTT: time.Since(start),
		Version: int(theirs.protocol), Services: theirs.services, Height: int(max(theirs.height, 0)), Transport: transportOf(n.Key),
	}

	entries, err := v.askForAddresses(theirs)
	if err != nil && unread.N > 0 && crawl.Classify(err) == crawl.Reset {
		res.Busy, res.Refusal = true, "closed before giving addresses"
	}
	res.Hints, res.HintsRanked = freshestFirst(entries), len(entries) > 0
	return res, nil
}

// visit is one connection to a node.
type visit struct {
	magic magic
	conn  net.Conn
	in    reader
}

func (v visit) send(command string, payload []byte) error {
	_, err := v.conn.Write(v.magic.appendMessage(nil, command, payload))
	return err
}

func (v visit) exchangeVersions() (versionMessage, error) {
	ours := versionMessage{protocol: addrV2Version, agent: "/horizond:" + version.String() + "/"}
	if err := v.send(cmdVersion, ours.payload(time.Now())); err != nil {
		return versionMessage{}, err
	}
	for {
		command, payload, err := v.in.next()
		switch {
		case err != nil:
			return versionMessage{}, err
		case command == cmdVersion:
			return parseVersion(payload)
		}
	}
}

// askForAddresses returns what came before an error too. A node with no addresses sends nothing, and so costs the
// whole timeout.
func (v visit) askForAddresses(theirs versionMessage) (entries []entry, err error) {
	// Bitcoin Core closes the connection if sendaddrv2 follows verack, and btcd if getaddr comes before it.
	var out []byte
	if theirs.protocol >= addrV2Version {
		out = v.magic.appendMessage(out, cmdSendAddrV2, nil)
	}
	out = v.magic.appendMessage(v.magic.appendMessage(out, cmdVerack, nil), cmdGetAddr, nil)
	if _, err := v.conn.Write(out); err != nil {
		return nil, err
	}
	for len(entries) < maxListed {
		command, payload, err := v.in.next()
		switch {
		case err != nil:
			return entries, err
		case command == cmdPing && len(payload) == 8: // before BIP 31, a ping was empty and had no answer
			if err := v.send(cmdPong, payload); err != nil {
				return entries, err
			}
		case command == cmdAddr, command == cmdAddrV2:
			listed, count, err := parseList(command, payload)
			entries = append(listed, entries...)
			// A single address is the node's own, or one that it passes on. The answer is still to come.
			if err != nil || count > 1 {
				return entries, err
			}
		}
	}
	return entries, nil
}

// freshestFirst returns the keys of the entries, but no more than a full list and the node's own address make.
func freshestFirst(entries []entry) []node.Key {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(b.heard, a.heard) })
	keys := make([]node.Key, min(len(entries), maxListed+1))
	for i := range keys {
		keys[i] = entries[i].key
	}
	return keys
}
