package engine

import (
	"sync"

	"github.com/horizond/horizond/internal/network/gnutella/chat"
	"github.com/horizond/horizond/wire"
)

// chatter is a link's part in the chat room.
type chatter struct {
	*chat.Member
	// Guarded by the loop's mailbox.
	inbox [][]byte
	size  int
}

// mailbox carries chat messages to a loop's links from any goroutine, in order,
// which gnet's own queues do not promise under load.
type mailbox struct {
	mu      sync.Mutex
	waiting []*link
}

func (lp *loop) onChat(l *link, _ wire.Frame, body []byte) reason {
	if !l.vendor {
		return dropUnannounced
	}
	if !l.mayRequest() {
		return dropRate
	}
	if l.chatter == nil {
		l.chatter = new(chatter)
		l.chatter.Member = lp.engine.room.Attach(l.trusted, func(message []byte) { lp.deposit(l, message) })
	}
	if l.chatter.Handle(body) != nil {
		return dropChat
	}
	return none
}

func (lp *loop) deposit(l *link, message []byte) {
	lp.mail.mu.Lock()
	defer lp.mail.mu.Unlock()
	c := l.chatter
	if len(c.inbox) == 0 {
		if lp.mail.waiting = append(lp.mail.waiting, l); len(lp.mail.waiting) == 1 {
			lp.post(lp.deliver)
		}
	}
	if c.size <= maxUnsent { // beyond that, deliver closes the link
		c.inbox = append(c.inbox, message)
	}
	c.size += len(message)
}

func (lp *loop) deliver() {
	lp.mail.mu.Lock()
	waiting := lp.mail.waiting
	lp.mail.waiting = nil
	lp.mail.mu.Unlock()
	for _, l := range waiting {
		lp.deliverTo(l)
	}
}

func (lp *loop) deliverTo(l *link) {
	lp.mail.mu.Lock()
	inbox, size := l.chatter.inbox, l.chatter.size
	l.chatter.inbox, l.chatter.size = nil, 0
	lp.mail.mu.Unlock()

	defer lp.finish(l)
	for _, message := range inbox {
		lp.send(l, kindChat, append(lp.out, message...))
		size -= len(message)
	}
	if size > 0 {
		l.ending = closeUnsent
	}
}
