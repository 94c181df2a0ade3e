package uftt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
)

const (
	// Nothing marks the last answer to a query, so a visit ends on a pause.
	lastAnswerPause = 300 * time.Millisecond
	resendAfter     = time.Second
)

// Crawler takes a census of hosts. They name no others, so it finds no edges.
type Crawler struct{}

// Visit asks a host whether it is there, and for what it publishes.
func (Crawler) Visit(ctx context.Context, dial crawl.Dialer, host node.Node) (crawl.Result, error) {
	conn, err := dial(ctx, "udp", host.Key)
	if err != nil {
		return crawl.Result{}, err
	}
	defer conn.Close()
	var heard *Offer
	buf := make([]byte, maxPacket+1)
	err = ask(conn)
	for budget := crawl.MaxReply; err == nil && budget > 0; {
		wait := resendAfter
		if heard != nil {
			wait = lastAnswerPause
		}
		// ctx is checked after the deadline is set, which may undo its interruption.
		_ = conn.SetReadDeadline(time.Now().Add(wait))
		err = ctx.Err()
		if err != nil {
			break
		}
		var size int
		size, err = conn.Read(buf)
		budget -= max(size, maxName)
		if p, parseErr := parse(buf[:size]); parseErr == nil {
			heard = cmp.Or(heard, new(Offer))
			heard.add(p)
		} else if err == nil && heard == nil {
			err = fmt.Errorf("the answer is not UFTT: %w", parseErr)
		} else if errors.Is(err, os.ErrDeadlineExceeded) && heard == nil {
			err = ask(conn)
		}
	}
	if heard == nil {
		return crawl.Result{}, cmp.Or(err, os.ErrDeadlineExceeded)
	}
	return crawl.Result{Agent: heard.summary(), HostID: heard.hostID(host.Key.Addr.Port())}, nil
}

// ask sends both questions: a host that publishes nothing answers only the first.
func ask(conn net.Conn) error {
	if _, err := conn.Write(peerQuery); err != nil {
		return err
	}
	_, err := conn.Write(query)
	return err
}

func (o *Offer) add(p Packet) {
	o.Nick = cmp.Or(Text(p.Nick), o.Nick)
	if it, published := p.item(); it.isBuild {
		o.Builds = append(o.Builds, Text(p.Name))
	} else if published {
		o.Shares = append(o.Shares, Text(p.Name))
	}
}

// summary stands in for the user agent, which UFTT does not have.
func (o *Offer) summary() string {
	list := func(kind string, names []string) string {
		names = distinct(names)
		if len(names) == 0 {
			return ""
		}
		return fmt.Sprintf(", %s (%s)", english.Plural(len(names), kind, ""), strings.Join(names, ", "))
	}
	return cmp.Or(o.Nick, "no nickname") + list("share", o.Shares) + list("build", o.Builds)
}
