package chat

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/netutil/drops"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

const (
	errTooLarge      drops.Reason = "too_large"
	errUnexpected    drops.Reason = "unexpected_command"
	errNotJoined     drops.Reason = "not_joined"
	errRoomFull      drops.Reason = "room_full"
	errNoSuchUser    drops.Reason = "no_such_user"
	errUntrustedKick drops.Reason = "untrusted_kick"

	maxProfileValue = 256
)

// Member is one link's place in a room.
type Member struct {
	room    *Room
	trusted bool
	send    func(message []byte)
	limiter *rate.Limiter

	identity // guarded by room.mu; zero unless the member has joined
}

type identity struct {
	id         UserID
	nick       []byte // in the encoding that its owner uses
	foldedNick string
	idle       bool
	profile    Values
	listing    wire.Frame // the CmdInsertUser that each newcomer is sent
}

// Handle acts on a BEAR/10 body, of which it keeps nothing. An error means that
// the message was dropped and counted.
func (m *Member) Handle(body []byte) error {
	msg, err := Parse(body)
	if errors.Is(err, wire.ErrTooLarge) {
		err = errTooLarge
	}
	if err == nil {
		err = m.apply(msg)
	}
	if err != nil {
		m.room.drops.Add(err)
	}
	return err
}

// Detach leaves the room, as the link has closed.
func (m *Member) Detach() {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	if m.id != 0 {
		m.room.remove(m)
	}
}

// apply never reads msg.Src: who speaks follows from the link.
func (m *Member) apply(msg Message) error {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	switch {
	case msg.Command == CmdKick:
		return m.kick(msg.Dest)
	case msg.Command == CmdInfo && msg.Dest == 0:
		return m.reply(Message{Command: CmdInfo, Values: m.room.status()})
	case msg.Command == CmdConnect && m.id == 0:
		return m.join(msg.Values)
	case m.id == 0:
		return errNotJoined
	}
	switch msg.Command {
	case CmdDisconnect:
		return m.leave()
	case CmdMsg:
		return m.say(msg.Dest, []byte(text(msg.Values[ClientText])))
	case CmdIdle:
		return m.setIdle(msg.Values.Has(ClientIdle))
	case CmdInfo:
		return m.describe(msg.Dest)
	}
	return errUnexpected
}

// join sends the user list before CmdInsertYou, which thus marks its end.
func (m *Member) join(values Values) error {
	r := m.room
	if len(r.users) >= maxUsers {
		return m.refuseJoin(errRoomFull, "The room is full.")
	}
	if !m.allow(0) {
		return m.refuseJoin(drops.RateLimited, "You are joining too often.")
	}
	wanted := text(values[ClientNick])
	nick := freeNick(tidyNick(wanted), r.nicks)
	m.identity = identity{id: r.newID(), nick: []byte(nick), foldedNick: foldNick(nick), profile: profileOf(values)}
	welcome := Values{}
	if nick == safetext.Clean(wanted, len(wanted)) {
		m.nick = []byte(wanted)
	} else {
		welcome[ServerRejectedNick] = []byte(wanted)
	}
	welcome[ServerNick] = m.nick

	for _, u := range r.users {
		m.send(u.listing)
	}
	m.listing = m.entry(CmdInsertUser).Frame()
	r.broadcast(m.listing)
	r.users, r.nicks[m.foldedNick] = append(r.users, m), true
	return m.reply(Message{Command: CmdInsertYou, Src: m.id, Values: welcome})
}

func profileOf(values Values) Values {
	profile := Values{}
	for _, info := range profileKeys {
		if data, present := values[info.key]; present && len(data) <= maxProfileValue {
			profile[info.key] = bytes.Clone(data)
		}
	}
	return profile
}

// entry returns a message with m's line of the user list.
func (m *Member) entry(command Command) Message {
	values := Values{ServerNick: m.nick}
	if m.idle {
		values[ServerIdle] = nil
	}
	return Message{Command: command, Src: m.id, Values: values}
}

func (m *Member) leave() error {
	notice := Message{Command: CmdDisconnect, Src: m.id}
	m.room.remove(m)
	return m.reply(notice)
}

// say also sends the text back to its sender, who so learns its place in the order.
func (m *Member) say(dest UserID, words []byte) error {
	listener := m.room.find(dest)
	switch {
	case len(words) == 0:
		return drops.Malformed
	case len(words) > MaxText:
		return m.refuse(errTooLarge, fmt.Sprintf("Not sent: a message holds at most %d bytes.", MaxText))
	case dest != 0 && listener == nil:
		return m.refuse(errNoSuchUser, "Not sent: that user has left.")
	case !m.allow(len(words)):
		return m.refuse(drops.RateLimited, "Not sent: you are writing too fast.")
	}
	// A line break would let one user write a line in another's name. These
	// bytes mean the same in UTF-8 and in Windows-1252.
	for i, b := range words {
		if b < ' ' || b == 0x7f {
			words[i] = ' '
		}
	}
	m.room.messages++
	frame := Message{CmdMsg, m.id, dest, Values{ServerText: words}}.Frame()
	if dest == 0 {
		m.room.broadcast(frame)
		return nil
	}
	if listener != m {
		listener.send(frame)
	}
	m.send(frame)
	return nil
}

func (m *Member) setIdle(idle bool) error {
	if !m.allow(0) {
		return drops.RateLimited
	}
	m.idle = idle
	m.listing = m.entry(CmdInsertUser).Frame()
	msg := Message{Command: CmdIdle, Src: m.id}
	if idle {
		msg.Values = Values{ServerIdle: nil}
	}
	m.room.broadcast(msg.Frame())
	return nil
}

func (m *Member) describe(id UserID) error {
	user := m.room.find(id)
	if user == nil {
		return m.refuse(errNoSuchUser, "That user has left.")
	}
	info := user.entry(CmdInfo)
	maps.Copy(info.Values, user.profile)
	return m.reply(info)
}

func (m *Member) kick(id UserID) error {
	if !m.trusted {
		return errUntrustedKick
	}
	user := m.room.find(id)
	if user == nil {
		return errNoSuchUser
	}
	user.send(Message{Command: CmdKick, Src: m.id, Dest: id}.Frame())
	m.room.remove(user)
	return nil
}

// allow counts a message that others must read against m's rate limit.
func (m *Member) allow(textSize int) bool {
	return m.limiter.AllowN(time.Now(), messageCost+textSize)
}

func (m *Member) reply(msg Message) error {
	m.send(msg.Frame())
	return nil
}

// refuse tells the member, in the server's name, why its message was dropped.
func (m *Member) refuse(reason drops.Reason, notice string) error {
	m.send(Message{CmdMsg, 0, m.id, Values{ServerText: []byte(notice)}}.Frame())
	return reason
}

// refuseJoin answers a CmdConnect that is refused.
func (m *Member) refuseJoin(reason drops.Reason, notice string) error {
	m.send(Message{Command: CmdKick, Values: Values{ServerText: []byte(notice)}}.Frame())
	return reason
}
