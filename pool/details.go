package pool

import "net/netip"

const (
	detailsSize  = 32 << 20 // the least that fastcache takes; it is mapped as it fills
	maxAgentSize = 128
)

// Details are what the cache may forget about a peer. No count depends on them.
type Details struct {
	Agent string `json:"agent,omitempty"`
	Files uint32 `json:"files,omitempty"`
	KiB   uint32 `json:"kib,omitempty"`
}

// detailsBuffer holds a key and a value: files, KiB, then the agent.
type detailsBuffer struct {
	key   [8]byte
	value [8 + maxAgentSize]byte
}

// addDetails fills in the agent of peer, and its library unless a pong has given one.
func (p *Pool) addDetails(peer *Peer) {
	files, kib, agent := p.loadDetails(p.keyOf(peer.Addr), new(detailsBuffer))
	peer.Agent = string(agent)
	if peer.Files == 0 && peer.KiB == 0 {
		peer.Files, peer.KiB = files, kib
	}
}

// SetAgent remembers the start of a peer's user agent.
func (p *Pool) SetAgent(addr netip.AddrPort, agent string) {
	var buf detailsBuffer
	agent = agent[:min(len(agent), maxAgentSize)]
	if files, kib, old := p.loadDetails(p.keyOf(addr), &buf); string(old) != agent {
		p.storeDetails(&buf, files, kib, copy(buf.value[8:], agent))
	}
}

// SetLibrary remembers how much a peer shares. [Handle.AddPong] is far faster,
// and its figures take precedence.
func (p *Pool) SetLibrary(addr netip.AddrPort, files, kib uint32) {
	var buf detailsBuffer
	// fastcache appends on every Set, so rewriting a value would evict others.
	if oldFiles, oldKiB, agent := p.loadDetails(p.keyOf(addr), &buf); oldFiles != files || oldKiB != kib {
		p.storeDetails(&buf, files, kib, len(agent))
	}
}

// loadDetails leaves the key and the value in buf, which agent points into.
func (p *Pool) loadDetails(k key, buf *detailsBuffer) (files, kib uint32, agent []byte) {
	le.PutUint64(buf.key[:], uint64(k)^p.seed) // fastcache's own hash has no seed
	value := p.details.Get(buf.value[:0], buf.key[:])
	if len(value) == 0 {
		return 0, 0, nil
	}
	return le.Uint32(value), le.Uint32(value[4:]), value[8:]
}

func (p *Pool) storeDetails(buf *detailsBuffer, files, kib uint32, agentSize int) {
	le.PutUint32(buf.value[:], files)
	le.PutUint32(buf.value[4:], kib)
	p.details.Set(buf.key[:], buf.value[:8+agentSize])
}
