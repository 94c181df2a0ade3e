// Package handshake runs the three steps that open a Gnutella link, in either
// role. The caller sets the deadlines.
package handshake

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

// StatusOK is the only status that opens a link.
const StatusOK = 200

// StatusTooManyRequests tells a caller that it is banned for a while.
const StatusTooManyRequests = 429

var (
	// ErrConnectBack is returned by [Accept] for a TCP connect-back.
	ErrConnectBack = errors.New("connection is a connect-back")
	// ErrSelf means that the other side is this node.
	ErrSelf = errors.New("connected to itself")
)

// Options say how this side presents itself.
type Options struct {
	Agent    string         // default: horizond's own
	Leaf     bool           // otherwise an ultrapeer
	Listen   netip.AddrPort // announced if valid
	RemoteIP netip.Addr     // the other side's address as seen from here, told if valid
	NodeID   string         // the same on all of a node's links, to detect links to itself
	Secret   []byte         // proven to, and asked of, the other side if not empty
	Deflate  bool           // offer to read deflate, and write it if the other side offers
	HSEP     bool
	Extra    []wire.HeaderField
	MaxBytes int // of what the other side sends; default 16 KiB
}

// Result describes a link that is open.
type Result struct {
	// Remote holds the headers of all of the other side's steps.
	Remote wire.Handshake
	// Rest is what arrived after the last step, still compressed if Inflate is set.
	Rest []byte

	Inflate       bool // what the other side sends is compressed
	Deflate       bool // what this side sends must be compressed
	Authenticated bool
	AsLeaf        bool // this side is a leaf on this link, by choice or at the other's request
}

// Refusal is a status other than 200, with the headers that came with it.
type Refusal struct{ wire.Handshake }

// Refuse returns a refusal to be sent.
func Refuse(code int, reason string, fields ...wire.HeaderField) *Refusal {
	return &Refusal{wire.Handshake{Line: wire.StatusLine(code, reason), Fields: fields}}
}

func (r *Refusal) Error() string {
	code, reason := r.Status()
	return fmt.Sprintf("link refused: %d %s", code, safetext.Clean(reason, 200))
}

// Connect opens a link as the side that dialled. If the other side says no, the
// error is a [*Refusal].
func Connect(conn io.ReadWriter, o Options) (Result, error) {
	request := o.hello(wire.ConnectLine)
	if err := write(conn, request); err != nil {
		return Result{}, err
	}
	r := newReader(o.MaxBytes)
	reply, err := await(&r, conn, r.status)
	if o.isSelf(&reply) {
		return Result{}, ErrSelf
	}
	if err != nil {
		return Result{}, err
	}
	res := Result{Remote: reply, Inflate: sendsDeflate(&reply), Rest: r.buf, AsLeaf: o.Leaf}
	ack := wire.Handshake{Line: wire.StatusLine(StatusOK, "OK")}
	if !o.Leaf && !IsLeaf(&reply) && reply.HasToken("X-Ultrapeer-Needed", "false") {
		res.AsLeaf = true
		ack.Add("X-Ultrapeer", "False")
	}
	res.Deflate = o.agreeDeflate(&ack, &reply)
	auth := challenge{o.Secret, &request, &reply}
	res.Authenticated = auth.verify(responder, &reply)
	if res.Authenticated {
		auth.prove(initiator, &ack)
	}
	return res, write(conn, ack)
}

// Send writes a refusal. The connection is about to close, so a failure is of
// no interest.
func (o *Options) Send(conn io.Writer, refusal *Refusal) {
	reply := o.identity(refusal.Line)
	reply.Fields = append(reply.Fields, refusal.Fields...)
	_ = write(conn, reply)
}

func (o *Options) identity(line string) wire.Handshake {
	const mostFields = 20
	h := wire.Handshake{Line: line, Fields: make([]wire.HeaderField, 0, mostFields)}
	h.Add("User-Agent", cmp.Or(o.Agent, version.Agent()))
	if o.NodeID != "" {
		h.Add(nodeHeader, o.NodeID)
	}
	if o.RemoteIP.IsValid() {
		h.Add("Remote-IP", o.RemoteIP.WithZone("").String())
	}
	return h
}

func (o *Options) hello(line string) wire.Handshake {
	h := o.identity(line)
	if o.Leaf {
		h.Add("X-Ultrapeer", "False")
	} else {
		h.Add("X-Ultrapeer", "True")
	}
	if o.Listen.IsValid() {
		h.Add("Listen-IP", o.Listen.String())
	}
	h.Add("Vendor-Message", "0.1")
	h.Add("GGEP", "0.5")
	h.Add("Bye-Packet", "0.1")
	if o.HSEP {
		// gtk-gnutella 1.2.3 misreads the version of the first feature in the list.
		h.Add("X-Features", "HRZD/0.1, HSEP/0.2")
	}
	if o.Deflate {
		h.Add("Accept-Encoding", "deflate")
	}
	if len(o.Secret) > 0 {
		addNonce(&h)
	}
	h.Fields = append(h.Fields, o.Extra...)
	return h
}

func (o *Options) isSelf(theirs *wire.Handshake) bool {
	return o.NodeID != "" && theirs.Get(nodeHeader) == o.NodeID
}

func (o *Options) agreeDeflate(ours, theirs *wire.Handshake) bool {
	agreed := o.Deflate && theirs.HasToken("Accept-Encoding", "deflate")
	if agreed {
		ours.Add("Content-Encoding", "deflate")
	}
	return agreed
}

func sendsDeflate(h *wire.Handshake) bool { return h.HasToken("Content-Encoding", "deflate") }

func write(conn io.Writer, h wire.Handshake) error {
	_, err := conn.Write(wire.AppendHandshake(make([]byte, 0, 512), h))
	return err
}
