package p2p

import (
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// ownerLife is how long a handshake is trusted to tell who is at an address.
const ownerLife = 30 * time.Second

// owners remembers who answered at an address in place of the peer that was named. A node that restarts under new
// keys leaves hundreds of IDs with one address in the tables. To dial it for each would use up the connections that it
// allows us, and its present ID would then look dead.
type owners struct {
	mu    sync.Mutex
	known map[Addr]peer.ID
}

func (o *owners) note(addr Addr, id peer.ID) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.known == nil {
		o.known = map[Addr]peer.ID{}
		time.AfterFunc(ownerLife, o.forget)
	}
	o.known[addr] = id
}

func (o *owners) forget() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.known = nil
}

// check returns [WrongPeer] if another peer than id is known to be at addr.
func (o *owners) check(addr Addr, id peer.ID) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if owner, known := o.known[addr]; known && owner != id {
		return WrongPeer
	}
	return nil
}
