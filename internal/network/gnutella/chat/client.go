package chat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

// answerTimeout is how long the server may take to let a user in or out.
const answerTimeout = 10 * time.Second

var errNoRoom = errors.New("the server hosts no chat room; horizond does with `serve --chat`")

// session is a user's side of a room. One goroutine reads the link and another
// the user's lines. Both send, which is safe on a link without deflate.
type session struct {
	conn *client.Conn
	pace *rate.Limiter

	mu    sync.Mutex
	out   io.Writer
	self  UserID // 0 until the server has let the user in
	users map[UserID]user
	// answers holds what to do with each answer to a request for the server's
	// info that is under way.
	answers []func(status Values)
}

type user struct {
	nick string
	idle bool
}

// Talk joins the room at the other end of conn, which must not use deflate.
// It sends the lines of in and writes what happens to out, until in or ctx ends.
func Talk(ctx context.Context, conn *client.Conn, nick string, in io.Reader, out io.Writer) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	// The pace is under the server's limits, so that it drops no line of a pipe.
	s := &session{conn: conn, out: out, users: map[UserID]user{}, pace: rate.NewLimiter(floodRate*3/4, floodBurst*3/4)}
	err := s.join(nick)
	if err == nil {
		go func() {
			if err := s.readLines(ctx, in); err != nil {
				cancel(err)
			}
		}()
		err = s.receiveUntil(func(m Message) bool { return m.Command == CmdDisconnect && m.Src == s.self })
	}
	switch cause := context.Cause(ctx); {
	case ctx.Err() != nil && errors.Is(cause, context.Canceled):
		return nil
	case cause != nil:
		return cause
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the room did not answer within %v", answerTimeout)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the server closed the link")
	}
	return err
}

func (s *session) join(nick string) error {
	hello := wire.AppendSupported(nil, wire.NewGUID(), []wire.VendorType{wire.VendorChat})
	hello = append(hello, Message{Command: CmdConnect, Values: Values{ClientNick: []byte(nick)}}.Frame()...)
	if err := s.conn.Send(hello); err != nil {
		return err
	}
	_ = s.conn.SetReadDeadline(time.Now().Add(answerTimeout))
	defer func() { _ = s.conn.SetReadDeadline(time.Time{}) }()
	return s.receiveUntil(func(m Message) bool { return m.Command == CmdInsertYou })
}

func (s *session) receiveUntil(last func(Message) bool) error {
	for {
		m, err := s.receive()
		if err != nil {
			return err
		}
		if err := s.show(m); err != nil || last(m) {
			return err
		}
	}
}

// receive returns the next chat message, and sees to the link's own needs.
func (s *session) receive() (Message, error) {
	for {
		f, err := s.conn.Receive()
		if err != nil {
			return Message{}, err
		}
		if f.Type() == wire.TypePing { // a server closes a link that stays silent
			if err := s.conn.Send(wire.AppendPong(nil, f.GUID(), 1, 0, wire.Pong{})); err != nil {
				return Message{}, err
			}
		}
		kind, body, err := wire.ParseVendor(f)
		if err != nil || !f.Type().IsVendor() {
			continue
		}
		switch kind {
		case wire.VendorSupported:
			if list, err := wire.ParseSupported(body); err == nil && !list.Has(wire.VendorChat) {
				return Message{}, errNoRoom
			}
		case wire.VendorChat:
			if m, err := Parse(body); err == nil {
				return m, nil
			}
		}
	}
}

// show prints what m says. An error ends the session.
func (s *session) show(m Message) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	who := s.nick(m.Src)
	switch m.Command {
	case CmdInsertUser:
		s.insert(m)
		if s.self != 0 {
			s.printf("* %s joined", s.nick(m.Src))
		}
	case CmdInsertYou:
		s.welcome(m)
	case CmdDisconnect:
		delete(s.users, m.Src)
		s.printf("* %s left", who)
	case CmdMsg:
		s.showText(m)
	case CmdIdle:
		s.showIdle(m)
	case CmdInfo:
		s.showInfo(m)
	case CmdKick:
		if m.Values.Has(ServerText) {
			return fmt.Errorf("turned away by %s: %s", who, formatText(m.Values[ServerText]))
		}
		return fmt.Errorf("kicked out by %s", who)
	}
	return nil
}

func (s *session) insert(m Message) {
	if len(s.users) < 10*maxUsers { // another server's room may be larger, but not endless
		s.users[m.Src] = user{safetext.Clean(text(m.Values[ServerNick]), 2*maxNickLength), m.Values.Has(ServerIdle)}
	}
}

func (s *session) welcome(m Message) {
	s.self = m.Src
	s.insert(m)
	if rejected, present := m.Values[ServerRejectedNick]; present {
		s.printf("* the nick %q is taken or not allowed", formatText(rejected))
	}
	s.printf("* you are %s; /help lists the commands", s.nick(s.self))
	s.showUsers(nil)
}

func (s *session) showText(m Message) {
	switch words := formatText(m.Values[ServerText]); {
	case m.Src == 0:
		s.printf("* server: %s", words)
	case m.Dest == 0:
		s.printf("<%s> %s", s.nick(m.Src), words)
	default:
		s.printf("[%s -> %s] %s", s.nick(m.Src), s.nick(m.Dest), words)
	}
}

func (s *session) showIdle(m Message) {
	u, known := s.users[m.Src]
	if !known {
		return
	}
	u.idle = m.Values.Has(ServerIdle)
	s.users[m.Src] = u
	if u.idle {
		s.printf("* %s is idle", u.nick)
	} else {
		s.printf("* %s is back", u.nick)
	}
}

func (s *session) showInfo(m Message) {
	if m.Src != 0 {
		state := "active"
		if m.Values.Has(ServerIdle) {
			state = "idle"
		}
		s.printf("* %s: %s", s.nick(m.Src), strings.Join(append([]string{state}, m.Values.list(profileKeys)...), ", "))
	} else if len(s.answers) > 0 {
		s.answers[0](m.Values)
		s.answers = s.answers[1:]
	}
}

func (v Values) list(keys []keyInfo) (items []string) {
	for _, info := range keys {
		if data, present := v[info.key]; present {
			items = append(items, info.name+" "+info.format(data))
		}
	}
	return items
}

func (s *session) nick(id UserID) string {
	if u, known := s.users[id]; known {
		return u.nick
	}
	if id == 0 {
		return "the server"
	}
	return fmt.Sprintf("user %d", id)
}

func (s *session) printf(format string, args ...any) { fmt.Fprintf(s.out, format+"\n", args...) }
