package engine

import (
	"sync"

	"github.com/horizond/horizond/internal/network/gnutella/chat"
	"github.com/horizond/horizond/wire"
)

// chatMember is a link's membership of the chat room, and its unsent messages.
type chatMember struct {
	*chat.Member
	// Guarded by the loop's chatQueue.
	queued [][]byte
	size   int
}

// chatQueue carries chat messages to a loop's links from any goroutine, in order,
// which gnet's own queues do not promise under load.
type chatQueue struct {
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
	if l.chat == nil {
		l.chat = new(chatMember)
		l.chat.Member = lp.engine.room.Attach(l.trusted, func(message []byte) { lp.queueChat(l, message) })
	}
	if l.chat.Handle(body) != nil {
		return dropChat
	}
	return none
}

func (lp *loop) queueChat(l *link, message []byte) {
	lp.chatQueue.mu.Lock()
	defer lp.chatQueue.mu.Unlock()
	c := l.chat
	if len(c.queued) == 0 {
		lp.chatQueue.waiting = append(lp.chatQueue.waiting, l)
		if len(lp.chatQueue.waiting) == 1 {
			lp.post(lp.sendChat)
		}
	}
	if c.size <= maxUnsent { // beyond that, sendChat closes the link
		c.queued = append(c.queued, message)
	}
	c.size += len(message)
}

func (lp *loop) sendChat() {
	lp.chatQueue.mu.Lock()
	waiting := lp.chatQueue.waiting
	lp.chatQueue.waiting = nil
	lp.chatQueue.mu.Unlock()
	for _, l := range waiting {
		lp.sendChatTo(l)
	}
}

func (lp *loop) sendChatTo(l *link) {
	lp.chatQueue.mu.Lock()
	queued, size := l.chat.queued, l.chat.size
	l.chat.queued, l.chat.size = nil, 0
	lp.chatQueue.mu.Unlock()

	defer lp.finish(l)
	for _, message := range queued {
		lp.send(l, kindChat, append(lp.out, message...))
		size -= len(message)
	}
	if size > 0 {
		l.ending = closeUnsent
	}
}
