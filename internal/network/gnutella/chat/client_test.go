package chat

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

// talkTo runs a client against serve, which is given each message that it sends,
// and returns what the client printed and then how it ended.
func talkTo(t *testing.T, in io.Reader, serve func(f wire.Frame, send func([]byte))) string {
	ours, theirs := net.Pipe()
	outbox := make(chan []byte, 10_000)
	go func() {
		for message := range outbox {
			_, _ = theirs.Write(message)
		}
	}()
	go func() {
		defer close(outbox)
		for link := client.New(theirs, handshake.Result{}); ; {
			f, err := link.Receive()
			if err != nil {
				return
			}
			serve(f, func(message []byte) { outbox <- message })
		}
	}()
	var out strings.Builder
	err := Talk(context.WithoutCancel(t.Context()), client.New(ours, handshake.Result{}), "ada", in, &out)
	return fmt.Sprint(out.String(), err)
}

// host serves r to an untrusted link, within a server's limit on requests.
func host(t *testing.T, r *Room) func(wire.Frame, func([]byte)) {
	var member *Member
	requests := rate.NewLimiter(20, 100)
	return func(f wire.Frame, send func([]byte)) {
		if member == nil {
			member = r.Attach(false, send)
		}
		if !requests.Allow() {
			t.Error("the client is over the limit on requests")
		}
		if kind, body, _ := wire.ParseVendor(f); kind == wire.VendorChat {
			_ = member.Handle(body)
		}
	}
}

func TestScript(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := NewRoom()
		other := attach(t, r, false)
		other.must(Message{Command: CmdConnect, Values: Values{ClientNick: []byte("Ada"), ClientEmail: []byte("a@b\x1b"), ClientFiles: long(7)}}, nil)
		script := "\ufeffhello\r\n\n//who\n/msg ADA two  words\n/idle\n/who\n/idle\n/info\n/info ada\n/kick ada\n/quit\nunsent\n"
		const want = `* the nick "ada" is taken or not allowed
* you are ada2; /help lists the commands
* here: Ada, ada2
<ada2> hello
<ada2> /who
[ada2 -> Ada] two  words
* ada2 is idle
* here: Ada, ada2 (idle)
* ada2 is back
* server: active users 2, idle users 0, messages 3, seconds up 0
* Ada: active, email a@b�, files 7
* Ada stays: the server does not trust your address
* ada2 left
<nil>`
		if got := talkTo(t, strings.NewReader(script), host(t, r)); got != want {
			t.Errorf("got:\n%s\nwant:\n%s", got, want)
		}
	})
}

func TestMistakesAreNotSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := NewRoom()
		got := talkTo(t, strings.NewReader("/msg nobody a secret\n/mgs ada a secret\n"), host(t, r))
		if !strings.Contains(got, "nobody here is called nobody") || !strings.Contains(got, Usage) || r.Counts()["messages"] != 0 {
			t.Errorf("%v after:\n%s", r.Counts(), got)
		}
	})
}

func TestPipeLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		input := strings.Repeat("€", 30_000) + strings.Repeat("\nline", 300)
		got := talkTo(t, strings.NewReader(input), host(t, NewRoom()))
		if strings.Count(got, "€") != 30_000 || strings.Count(got, "<ada> line\n") != 300 {
			t.Errorf("%d characters and %d lines came back", strings.Count(got, "€"), strings.Count(got, "<ada> line\n"))
		}
	})
}

func TestOtherServers(t *testing.T) {
	welcome := Message{Command: CmdInsertYou, Src: 1, Values: Values{ServerNick: []byte("ada")}}.Frame()
	const welcomed = "* you are ada; /help lists the commands\n* here: ada\n"
	for want, script := range map[string][][]byte{
		errNoRoom.Error():                              {wire.AppendSupported(nil, wire.GUID{}, []wire.VendorType{wire.VendorHopsFlow})},
		"the room did not answer within 10s":           nil,
		"turned away by the server: The room is full.": {Message{Command: CmdKick, Values: Values{ServerText: []byte("The room is full.")}}.Frame()},
		welcomed + "peer said bye: 200 done":           {welcome, wire.AppendBye(nil, wire.GUID{}, 200, "done")},
		welcomed + "* René�[2J joined\n<René�[2J> “café” 5€\n<user 3> �]0;title��31m�\nkicked out by René�[2J": {
			welcome,
			Message{Command: CmdInsertUser, Src: 2, Values: Values{ServerNick: []byte("Ren\xe9\x1b[2J")}}.Frame(),
			Message{Command: CmdMsg, Src: 2, Values: Values{ServerText: []byte("\x93caf\xe9\x94 5\x80\x00")}}.Frame(),
			Message{Command: CmdMsg, Src: 3, Values: Values{ServerText: []byte("\x1b]0;title\a\u009b31m\u202e")}}.Frame(),
			Message{Command: CmdKick, Src: 2, Dest: 1}.Frame(),
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			silent, keyboard := io.Pipe()
			defer keyboard.Close()
			got := talkTo(t, silent, func(f wire.Frame, send func([]byte)) {
				if kind, _, _ := wire.ParseVendor(f); kind == wire.VendorChat {
					for _, message := range script {
						send(message)
					}
				}
			})
			if got != want {
				t.Errorf("got:\n%s\nwant:\n%s", got, want)
			}
		})
	}
}

func TestPingsAreAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := talkTo(t, strings.NewReader(""), func(f wire.Frame, send func([]byte)) {
			if f.Type() == wire.TypePong && f.GUID()[0] == 7 {
				send(wire.AppendBye(nil, wire.GUID{}, 200, "ponged"))
			} else {
				send(testutil.Hex("07000000000000000000000000000000 00 01 00 00000000"))
			}
		})
		if got != "peer said bye: 200 ponged" {
			t.Error(got)
		}
	})
}
