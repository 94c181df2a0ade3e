package chat

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/netutil/drops"
	"github.com/horizond/horizond/internal/testutil"
)

// guest is a member that notes what it is sent.
type guest struct {
	*Member
	t     *testing.T
	heard []string
}

func attach(t *testing.T, r *Room, trusted bool) *guest {
	g := &guest{t: t}
	g.Member = r.Attach(trusted, func(frame []byte) {
		m, err := Parse(frame[bodyStart:])
		if err != nil {
			t.Errorf("the room sent %x: %v", frame, err)
		}
		line := fmt.Sprintf("%v %d>%d", m.Command, m.Src, m.Dest)
		for _, key := range slices.Sorted(maps.Keys(m.Values)) {
			if _, value, _ := key.Explain(m.Values[key]); key[1] != 'U' {
				line += fmt.Sprintf(" %s=%s", key, value)
			}
		}
		g.heard = append(g.heard, line)
	})
	return g
}

// gather returns users with the IDs 1, 2, … who have heard nothing yet.
func gather(t *testing.T, r *Room, trusted bool, nicks ...string) []*guest {
	var guests []*guest
	for _, nick := range nicks {
		g := attach(t, r, trusted)
		g.must(connect(nick), nil)
		guests = append(guests, g)
	}
	for _, g := range guests {
		g.heard = nil
	}
	return guests
}

func connect(nick string) Message {
	return Message{Command: CmdConnect, Values: Values{ClientNick: []byte(nick)}}
}

func say(dest UserID, words string) Message {
	return Message{Command: CmdMsg, Dest: dest, Values: Values{ClientText: []byte(words)}}
}

func (g *guest) must(m Message, want error) {
	g.t.Helper()
	body := m.Frame()[bodyStart:]
	if err := g.Handle(body); !errors.Is(err, want) {
		g.t.Errorf("%v: got %v, want %v", m.Command, err, want)
	}
	clear(body)
}

func (g *guest) hears(want ...string) {
	g.t.Helper()
	if !slices.Equal(g.heard, want) {
		g.t.Errorf("heard %q, want %q", g.heard, want)
	}
	g.heard = nil
}

func TestJoinAndLeave(t *testing.T) {
	r := NewRoom()
	ada, other := gather(t, r, false, "ada")[0], attach(t, r, false)
	other.must(say(0, "early"), errNotJoined)
	ada.must(Message{Command: CmdIdle, Values: Values{ClientIdle: nil}}, nil)
	other.must(connect("ADA"), nil)
	other.hears("InsertUser 1>0 SI=yes SN=ada", "InsertYou 2>0 SN=ADA2 SP=ADA")
	ada.must(Message{Command: CmdIdle}, nil)
	ada.hears("Idle 1>0 SI=yes", "InsertUser 2>0 SN=ADA2", "Idle 1>0")

	ada.must(Message{Command: CmdDisconnect, Src: 2}, nil)
	ada.hears("Disconnect 1>0")
	ada.must(connect("ada"), nil)
	ada.Detach()
	other.hears("Idle 1>0", "Disconnect 1>0", "InsertUser 3>0 SN=ada", "Disconnect 3>0")
	for _, command := range []Command{CmdConnect, CmdInsertUser, CmdInsertYou, CmdNick, 0, 10} {
		other.must(Message{Command: command}, errUnexpected)
	}
	other.Detach()
	if got, want := r.Counts(), (map[string]int{"users": 0, "idle": 0, "messages": 0}); !maps.Equal(got, want) || len(r.nicks) > 0 {
		t.Errorf("left behind: %v, %v", got, r.nicks)
	}
	if drops := r.Drops(); drops["unexpected_command"] != 6 || drops["not_joined"] != 1 {
		t.Errorf("drops: %v", drops)
	}
}

func TestNicks(t *testing.T) {
	for wanted, want := range map[string]string{
		"bo\x00":                "SN=bo",
		"Ren\xe9":               "SN=René",
		"":                      "SN=guest SP=",
		"ａｄａ":                   "SN=ａｄａ2 SP=ａｄａ",
		"ada\u200b":             "SN=ada_ SP=ada\u200b",
		"ada\u3164":             "SN=ada_ SP=ada\u3164",
		"ada> hi <x":            "SN=ada__hi__x SP=ada> hi <x",
		strings.Repeat("n", 33): "SN=" + strings.Repeat("n", 32) + " SP=" + strings.Repeat("n", 33),
	} {
		r := NewRoom()
		gather(t, r, false, "ada")
		g := attach(t, r, false)
		g.must(connect(wanted), nil)
		g.hears("InsertUser 1>0 SN=ada", "InsertYou 2>0 "+want)
	}
}

func TestSpeech(t *testing.T) {
	g := gather(t, NewRoom(), false, "ada", "bo", "cy")
	forged := say(0, "one\r\n<bo> two")
	forged.Src, forged.Values[ServerNick] = 2, []byte("bo")
	g[0].must(forged, nil)
	g[0].must(say(2, "psst"), nil)
	g[0].must(say(9, "lost"), errNoSuchUser)
	g[0].must(say(0, ""), drops.Malformed)
	g[0].must(say(0, strings.Repeat("x", MaxText+1)), errTooLarge)
	const public, whisper = "Msg 1>0 SM=one  <bo> two", "Msg 1>2 SM=psst"
	g[0].hears(public, whisper, "Msg 0>1 SM=Not sent: that user has left.", "Msg 0>1 SM=Not sent: a message holds at most 4096 bytes.")
	g[1].hears(public, whisper)
	g[2].hears(public)
}

func TestInfo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := NewRoom()
		ada := attach(t, r, false)
		if err := ada.Handle(testutil.Hex(examples[0].hex)); err != nil {
			t.Fatal(err)
		}
		ada.must(Message{Command: CmdIdle, Values: Values{ClientIdle: nil}}, nil)
		ada.must(say(0, "hi"), nil)
		bo := gather(t, r, false, "bo", "cy")[0]
		time.Sleep(time.Hour)
		bo.must(infoRequest(0), nil)
		bo.must(infoRequest(1), nil)
		r.messages = 3_000_001
		bo.must(infoRequest(0), nil)
		bo.hears("Info 0>0 SIA=2 SII=1 SIM=1 SIU=3600",
			"Info 1>0 CIA=a CID=1024 CIE=a@b CIF=yes CIG=000102030405060708090a0b0c0d0e0f CII=7 CIL=6346 CIM=m CIP=192.0.2.1 CIS=258 CIY=y SI=yes SN=ada",
			"Info 0>0 SIA=2 SII=1 SIM=3000000 SIU=3600")
	})
}

func TestKick(t *testing.T) {
	r := NewRoom()
	admin, bo := gather(t, r, true, "admin")[0], gather(t, r, false, "bo")[0]
	bo.must(Message{Command: CmdKick, Dest: 1}, errUntrustedKick)
	admin.must(Message{Command: CmdKick, Dest: 2}, nil)
	admin.must(Message{Command: CmdKick, Dest: 2}, errNoSuchUser)
	bo.must(say(0, "still here?"), errNotJoined)
	admin.must(say(0, "gone"), nil)
	bo.Detach()
	bo.hears("Kick 1>2")
	admin.hears("InsertUser 2>0 SN=bo", "Disconnect 2>0", "Msg 1>0 SM=gone")
}

func TestFloodIsLimited(t *testing.T) {
	for trusted, burst := range map[bool]int{false: 10, true: 682} {
		synctest.Test(t, func(t *testing.T) {
			r := NewRoom()
			flooder, heard := r.Attach(trusted, func([]byte) {}), 0
			bo := r.Attach(false, func([]byte) { heard++ })
			_, _ = flooder.Handle(connect("flooder").Frame()[bodyStart:]), bo.Handle(connect("bo").Frame()[bodyStart:])
			heard = 0
			flood := say(0, strings.Repeat("x", MaxText)).Frame()[bodyStart:]
			for range burst + 3 {
				_ = flooder.Handle(flood)
			}
			_ = bo.Handle(say(0, "not held up").Frame()[bodyStart:])
			time.Sleep(time.Second)
			_ = flooder.Handle(flood)
			if heard != burst+2 || r.Drops()["rate_limited"] != 3 {
				t.Errorf("heard %d messages, want %d; %v", heard, burst+2, r.Drops())
			}
		})
	}
}

func TestFullRoom(t *testing.T) {
	r := NewRoom()
	for i := range maxUsers {
		if err := r.Attach(true, func([]byte) {}).Handle(connect(fmt.Sprint(i)).Frame()[bodyStart:]); err != nil {
			t.Fatal(err)
		}
	}
	late := attach(t, r, false)
	late.must(connect("late"), errRoomFull)
	late.hears("Kick 0>0 SM=The room is full.")
}

func TestAllHearOneOrder(t *testing.T) {
	const lines = 100
	guests := gather(t, NewRoom(), true, "a", "b", "c", "d")
	var wg sync.WaitGroup
	for _, g := range guests {
		wg.Go(func() {
			for i := range lines {
				g.must(say(0, fmt.Sprint(i)), nil)
			}
		})
	}
	wg.Wait()
	if len(guests[0].heard) != lines*len(guests) {
		t.Errorf("heard %d messages", len(guests[0].heard))
	}
	for _, g := range guests[1:] {
		g.hears(guests[0].heard...)
	}
}

// FuzzRoom lets an untrusted link send anything, which must never pass for
// another user's doing.
func FuzzRoom(f *testing.F) {
	for _, e := range examples {
		f.Add(testutil.Hex(examples[0].hex), testutil.Hex(e.hex))
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		r := NewRoom()
		ada, stranger := gather(t, r, false, "ada")[0], attach(t, r, false)
		_, _ = stranger.Handle(first), stranger.Handle(second)
		stranger.Detach()
		for _, line := range ada.heard {
			if _, route, _ := strings.Cut(line, " "); !strings.HasPrefix(route, "2>") || strings.HasSuffix(line, " SN=ada") && strings.HasPrefix(line, "Insert") {
				t.Errorf("ada heard %q", line)
			}
		}
		if len(r.users) != 1 || len(r.nicks) != 1 {
			t.Errorf("%d users and %d nicks are left", len(r.users), len(r.nicks))
		}
	})
}
