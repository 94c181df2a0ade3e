package chat

import (
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/netutil/drops"
)

const (
	maxUsers = 1000
	// maxMessageCount is where the count in the server's info stops.
	maxMessageCount = 3_000_000

	// What an untrusted member may make the others read, in bytes. A message
	// costs its text and messageCost.
	floodRate   = 8 << 10
	floodBurst  = 48 << 10
	messageCost = 512
	// A trusted member may send this many times as much. With no limit at all
	// it could outrun the others, whom the server would close as slow.
	trustedFactor = 64
)

// Room is a chat room. Its one lock gives all users one order of messages.
type Room struct {
	started time.Time
	drops   *drops.Counter

	mu       sync.Mutex
	users    []*Member       // in the order in which they joined
	nicks    map[string]bool // folded
	lastID   UserID
	messages int
}

// NewRoom returns an empty room.
func NewRoom() *Room {
	return &Room{
		started: time.Now(),
		drops:   drops.NewCounter(drops.RateLimited, errTooLarge, errUnexpected, errNotJoined, errRoomFull, errNoSuchUser, errUntrustedKick),
		nicks:   map[string]bool{},
	}
}

// Attach makes a link a member, which becomes a user once it sends [CmdConnect].
// send is given whole Gnutella messages under the room's lock. It must not
// block, call the room or change the message, which other members share.
func (r *Room) Attach(trusted bool, send func(message []byte)) *Member {
	limiter := rate.NewLimiter(floodRate, floodBurst)
	if trusted {
		limiter = rate.NewLimiter(trustedFactor*floodRate, trustedFactor*floodBurst)
	}
	return &Member{room: r, trusted: trusted, send: send, limiter: limiter}
}

// Counts returns the users, how many of them are idle, and the messages so far.
func (r *Room) Counts() map[string]int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return map[string]int{"users": len(r.users), "idle": r.idleUsers(), "messages": r.messages}
}

// Drops returns the messages that were refused, by reason.
func (r *Room) Drops() map[string]int { return r.drops.Counts() }

func (r *Room) idleUsers() (n int) {
	for _, u := range r.users {
		if u.idle {
			n++
		}
	}
	return n
}

func (r *Room) status() Values {
	idle := r.idleUsers()
	return Values{
		ServerActiveUsers: long(len(r.users) - idle),
		ServerIdleUsers:   long(idle),
		ServerMessages:    long(min(r.messages, maxMessageCount)),
		ServerUptime:      long(int(time.Since(r.started).Seconds())),
	}
}

func (r *Room) find(id UserID) *Member {
	if i := slices.IndexFunc(r.users, func(u *Member) bool { return u.id == id }); i >= 0 {
		return r.users[i]
	}
	return nil
}

// newID reuses no ID until they run out, so that a late whisper finds nobody.
func (r *Room) newID() UserID {
	for r.lastID++; r.lastID == 0 || r.find(r.lastID) != nil; {
		r.lastID++
	}
	return r.lastID
}

func (r *Room) broadcast(frame []byte) {
	for _, u := range r.users {
		u.send(frame)
	}
}

// remove takes a user out of the room, and tells the others.
func (r *Room) remove(user *Member) {
	r.users = slices.DeleteFunc(r.users, func(u *Member) bool { return u == user })
	delete(r.nicks, user.foldedNick)
	r.broadcast(Message{Command: CmdDisconnect, Src: user.id}.Frame())
	user.identity = identity{}
}
