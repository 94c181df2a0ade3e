package decode

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket/layers"
)

// direction is one way between two addresses.
type direction struct{ from, to netip.AddrPort }

func (o Origin) direction() direction { return direction{o.From, o.To} }

// reassembler puts TCP segments in order, and drops what was sent twice. The whole capture is in memory, so it sorts
// each stream at the end; gopacket's assembler takes kilobytes for each open connection.
type reassembler struct {
	capture *Capture
	current map[direction]*tcpStream // a later connection may have the addresses of an earlier one
	streams []*tcpStream             // those that have data
}

// tcpStream is one direction of one connection.
type tcpStream struct {
	part     int
	hasSYN   bool
	start    uint32 // the sequence number after the SYN, or else the first that was seen
	segments []segment
}

type segment struct {
	offset int // from the start of the stream
	data   []byte
}

func (r *reassembler) add(origin Origin, tcp *layers.TCP) {
	seq := tcp.Seq
	if tcp.SYN {
		seq++
	}
	s := r.current[origin.direction()]
	if s == nil || tcp.SYN && (!s.hasSYN || s.start != seq) {
		s = &tcpStream{hasSYN: tcp.SYN, start: seq}
		r.current[origin.direction()] = s
	}
	if len(tcp.Payload) == 0 {
		return
	}
	if s.segments == nil {
		s.part, r.streams = len(r.capture.Parts), append(r.streams, s)
		r.capture.addPart(origin, nil)
	}
	s.segments = append(s.segments, segment{int(int32(seq - s.start)), tcp.Payload})
}

// finish fills the part of each stream. What follows a gap becomes a part of its own.
func (r *reassembler) finish() {
	c, gaps := r.capture, 0
	var firstGap Origin
	for _, s := range r.streams {
		slices.SortStableFunc(s.segments, func(a, b segment) int { return cmp.Compare(a.offset, b.offset) })
		origin, part, next := c.Origins[s.part], s.part, 0
		if !s.hasSYN {
			next = s.segments[0].offset
		}
		for _, seg := range s.segments {
			if seg.offset > next {
				gaps, firstGap, next = gaps+1, cmp.Or(firstGap, origin), seg.offset
				if c.Parts[part] != nil {
					part = len(c.Parts)
					c.addPart(origin, nil)
				}
			}
			if repeated := next - seg.offset; repeated < len(seg.data) {
				c.Parts[part], next = append(c.Parts[part], seg.data[repeated:]), seg.offset+len(seg.data)
			}
		}
	}
	if gaps > 0 {
		c.warn("bytes are missing from TCP streams in %d places, one from %s to %s; what follows a gap is a part of its own",
			gaps, firstGap.From, firstGap.To)
	}
}
