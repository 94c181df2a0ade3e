package pool

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/wire"
)

// Peer describes one cached peer.
type Peer struct {
	Addr    netip.AddrPort `json:"addr"`
	Hops    uint8          `json:"hops"`
	Flags   wire.Flags     `json:"flags"`
	Sharing bool           `json:"sharing"`
	Details
}

func (sh *shard) peerOf(s *slot) Peer {
	return Peer{
		Addr: sh.addrOf(s.key()), Hops: s.hop(), Flags: wire.Flags(s.traits() & wireFlags), Sharing: s.traits()&Sharing != 0,
		Files: s.library.files, KiB: s.library.kib,
	}
}

// Selection says which peers [Handle.AppendPeers] may choose.
type Selection struct {
	wire.UltraPing
	MaxHops uint8
	// SkipOwn leaves out the peers that only the asking source has seen.
	SkipOwn bool
}

// AppendPeers is [Handle.AppendUltraPongs] for callers that want to know more of
// each peer than its record holds. It fills in no Agent, to allocate nothing.
func (h *Handle) AppendPeers(dst []Peer, src *Source, sel Selection) []Peer {
	p, shards := h.pool, h.readAll()
	defer shards.release()
	items := h.pick(shards, src, []Query{{Ping: sel.UltraPing}}, min(sel.MaxHops, maxHop))[0]
	for r := range slices.Chunk(items, recordSize) {
		k := (*record)(r).key()
		hash := p.hash(k)
		sh := shards.of(hash)
		if s := sh.index.find(k, hash); !sel.SkipOwn || !src.owns(s) {
			peer := sh.peerOf(s)
			if peer.Sharing && peer.Files == 0 {
				peer.Files, peer.KiB, _ = p.loadDetails(k, new(detailsBuffer))
			}
			dst = append(dst, peer)
		}
	}
	return dst
}

// Page returns up to limit peers, in an order that is arbitrary but fixed for
// the life of the pool. It starts after the given address, which need not be in
// the pool any more, or from the start for the zero address.
func (p *Pool) Page(after netip.AddrPort, limit int) []Peer {
	var from uint64
	if after.IsValid() {
		from = p.hash(p.keyOf(after)) + 1
	}
	page := []Peer{}
	for segment := range p.segmentsFrom(from) {
		slices.SortFunc(segment, func(a, b hashedPeer) int { return cmp.Compare(a.hash, b.hash) })
		for _, hp := range segment {
			if len(page) >= limit {
				return page
			}
			p.addDetails(&hp.Peer)
			page = append(page, hp.Peer)
		}
	}
	return page
}

// Addrs yields the address and hop of each peer. It holds no lock while the
// caller runs, and yields once each peer that stays throughout.
func (p *Pool) Addrs() iter.Seq2[netip.AddrPort, uint8] {
	return func(yield func(netip.AddrPort, uint8) bool) {
		for segment := range p.segmentsFrom(0) {
			for i := range segment {
				if !yield(segment[i].Addr, segment[i].Hops) {
					return
				}
			}
		}
	}
}

type hashedPeer struct {
	Peer
	hash uint64
}

// segmentsFrom yields copies of the peers whose hash is at least from, a
// segment at a time. Each slice is valid until the next.
func (p *Pool) segmentsFrom(from uint64) iter.Seq[[]hashedPeer] {
	return func(yield func([]hashedPeer) bool) {
		var peers []hashedPeer
		for hash, more := from, true; more; more = hash != 0 {
			peers, hash = p.copySegment(peers[:0], hash)
			if !yield(peers) {
				return
			}
		}
	}
}

func (p *Pool) copySegment(dst []hashedPeer, from uint64) (peers []hashedPeer, next uint64) {
	set := p.readAll()
	defer set.release()
	sh := set.of(from)
	g := sh.index.segmentOf(from)
	for i := range g.slots {
		if s := &g.slots[i]; s.live != 0 && s.key()&keyAnonymous == 0 {
			if hash := p.hash(s.key()); hash >= from {
				dst = append(dst, hashedPeer{sh.peerOf(s), hash})
			}
		}
	}
	return dst, min(g.lastHash(from), set.lastHash(from)) + 1
}
