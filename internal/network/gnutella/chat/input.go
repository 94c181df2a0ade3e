package chat

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/horizond/horizond/internal/text/safetext"
)

// Usage lists what a user can type.
const Usage = `  /who            list the users
  /msg NICK TEXT  whisper to one user
  /idle           mark yourself idle, or back again
  /info [NICK]    describe the server, or a user
  /kick NICK      remove a user, if the server trusts your address
  /quit           leave, as does the end of input
  //TEXT          say something that starts with a slash`

const maxLine = 1 << 20

// lineReader turns a user's lines into messages.
type lineReader struct {
	*session
	idle bool
}

// readLines ends by asking to leave: the server's answer to that comes after
// its answers to all the lines.
func (s *session) readLines(ctx context.Context, in io.Reader) error {
	t := lineReader{session: s}
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, maxLine)
	for lines.Scan() {
		line := strings.TrimPrefix(lines.Text(), "\ufeff")
		if strings.EqualFold(strings.TrimSpace(line), "/quit") {
			break
		}
		if err := s.send(ctx, t.interpret(line)...); err != nil {
			return err
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("reading the input: %w", err)
	}
	err := s.send(ctx, Message{Command: CmdDisconnect})
	_ = s.conn.SetReadDeadline(time.Now().Add(answerTimeout))
	return err
}

// send reports no failure of the link: the side that reads it can tell why.
func (s *session) send(ctx context.Context, messages ...Message) error {
	for _, m := range messages {
		if err := s.pace.WaitN(ctx, messageCost+len(m.Values[ClientText])); err != nil {
			return err
		}
		_ = s.conn.Send(m.Frame())
	}
	return nil
}

func (t *lineReader) interpret(line string) []Message {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !strings.HasPrefix(line, "/") || strings.HasPrefix(line, "//") {
		return speech(0, strings.TrimPrefix(line, "/"))
	}
	command, rest := cutWord(line)
	nick, words := cutWord(rest)
	command = strings.ToLower(command)
	switch {
	case command == "/who":
		return t.askStatus(t.showUsers)
	case command == "/idle":
		return t.toggleIdle()
	case command == "/info" && nick == "":
		return t.askStatus(func(v Values) { t.printf("* server: %s", strings.Join(v.list(statusKeys), ", ")) })
	case command == "/info":
		return t.about(nick, func(id UserID) []Message { return []Message{infoRequest(id)} })
	case command == "/msg" && words != "":
		return t.about(nick, func(id UserID) []Message { return speech(id, words) })
	case command == "/kick" && nick != "":
		return t.about(nick, t.kick)
	}
	t.printf("* the commands are:\n%s", Usage)
	return nil
}

func cutWord(s string) (word, rest string) {
	if i := strings.IndexAny(s, " \t"); i >= 0 {
		return s[:i], strings.TrimSpace(s[i:])
	}
	return s, ""
}

// speech returns words as messages, split between characters if they are many.
func speech(dest UserID, words string) (messages []Message) {
	for strings.TrimSpace(words) != "" {
		n := min(len(words), MaxText)
		for n < len(words) && n > MaxText-utf8.UTFMax && !utf8.RuneStart(words[n]) {
			n--
		}
		messages = append(messages, Message{Command: CmdMsg, Dest: dest, Values: Values{ClientText: []byte(words[:n])}})
		words = words[n:]
	}
	return messages
}

func infoRequest(id UserID) Message {
	return Message{Command: CmdInfo, Dest: id, Values: Values{ClientInfo: nil}}
}

// askStatus has answer called once the server has dealt with all that was sent
// so far, which keeps the output of a script in the order of its lines.
func (t *lineReader) askStatus(answer func(status Values)) []Message {
	t.answers = append(t.answers, answer)
	return []Message{infoRequest(0)}
}

func (t *lineReader) toggleIdle() []Message {
	m := Message{Command: CmdIdle}
	t.idle = !t.idle
	if t.idle {
		m.Values = Values{ClientIdle: nil}
	}
	return []Message{m}
}

// kick looks afterwards whether it worked, as a server ignores one that it refuses.
func (t *lineReader) kick(id UserID) []Message {
	return append([]Message{{Command: CmdKick, Dest: id}}, t.askStatus(func(Values) {
		if u, present := t.users[id]; present {
			t.printf("* %s stays: the server does not trust your address", u.nick)
		}
	})...)
}

// about returns the messages about the user called nick, if there is one.
func (t *lineReader) about(nick string, messages func(UserID) []Message) []Message {
	nick = safetext.Clean(nick, 2*maxNickLength)
	for id, u := range t.users {
		if foldNick(u.nick) == foldNick(nick) {
			return messages(id)
		}
	}
	t.printf("* nobody here is called %s; /who lists the users", nick)
	return nil
}

func (s *session) showUsers(Values) {
	var nicks []string
	for _, id := range slices.Sorted(maps.Keys(s.users)) {
		nick := s.users[id].nick
		if s.users[id].idle {
			nick += " (idle)"
		}
		nicks = append(nicks, nick)
	}
	s.printf("* here: %s", strings.Join(nicks, ", "))
}
