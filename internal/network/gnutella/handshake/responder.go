package handshake

import (
	"errors"
	"io"

	"github.com/horizond/horizond/wire"
)

// Decide looks at a request and returns why it is refused, or nil. It may
// change the options that the reply is built from.
type Decide func(request *wire.Handshake, o *Options) *Refusal

// Accept opens a link as the side that was dialled. A refusal by either side
// is returned as a [*Refusal].
func Accept(conn io.ReadWriter, o Options, decide Decide) (Result, error) {
	r := NewResponder(conn, o, decide)
	return await(&r.in, conn, r.advance)
}

// Responder is [Accept] for a caller that must not wait for input, such as an event loop.
type Responder struct {
	out     io.Writer
	options Options
	decide  Decide
	in      reader

	replied        bool // so the third step comes next
	request, reply wire.Handshake
	deflate        bool
}

// NewResponder returns a responder that writes its replies to out.
func NewResponder(out io.Writer, o Options, decide Decide) *Responder {
	return &Responder{out: out, options: o, decide: decide, in: newReader(o.MaxBytes)}
}

// Feed copies the next bytes from the other side, and replies to them. Once it
// reports done, the other results are those of [Accept], and r is of no further use.
func (r *Responder) Feed(data []byte) (res Result, done bool, err error) {
	r.in.buf = append(r.in.buf, data...)
	res, err = r.advance()
	if errors.Is(err, errIncomplete) {
		return res, false, nil
	}
	return res, true, err
}

func (r *Responder) advance() (Result, error) {
	if !r.replied {
		if err := r.answerRequest(); err != nil {
			return Result{}, err
		}
		r.replied = true
	}
	ack, err := r.in.status()
	if err != nil {
		return Result{}, err
	}
	res := Result{Remote: r.request, Rest: r.in.buf, Deflate: r.deflate, AsLeaf: r.options.Leaf}
	res.Authenticated = r.challenge().verify(initiator, &ack)
	res.Remote.Fields = append(res.Remote.Fields, ack.Fields...)
	res.Inflate = sendsDeflate(&res.Remote)
	return res, nil
}

func (r *Responder) answerRequest() (err error) {
	o := &r.options
	r.request, err = r.in.request()
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		o.Send(r.out, Refuse(413, "Handshake too large"))
		return err
	case err != nil:
		return err
	case o.isSelf(&r.request):
		o.Send(r.out, Refuse(409, "Connected to myself"))
		return ErrSelf
	}
	if refusal := r.refusal(); refusal != nil {
		o.Send(r.out, refusal)
		return refusal
	}
	r.reply = o.hello(wire.StatusLine(StatusOK, "OK"))
	r.deflate = o.agreeDeflate(&r.reply, &r.request)
	r.challenge().prove(responder, &r.reply)
	return write(r.out, r.reply)
}

func (r *Responder) refusal() *Refusal {
	if !r.request.IsConnect() {
		return Refuse(505, "Gnutella 0.6 only")
	}
	return r.decide(&r.request, &r.options)
}

func (r *Responder) challenge() challenge { return challenge{r.options.Secret, &r.request, &r.reply} }
