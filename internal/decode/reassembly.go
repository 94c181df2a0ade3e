package decode

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/reassembly"
)

// Segments wait for those before them in pages of about 2 KiB. Past these
// limits, what they wait for counts as lost.
const (
	maxPagesPerStream = 4 << 10
	maxPages          = 32 << 10
)

// direction is one way between two addresses.
type direction struct{ from, to netip.AddrPort }

func (o Origin) direction() direction { return direction{o.From, o.To} }

// reassembler puts TCP segments in order, and drops what was sent twice.
type reassembler struct {
	capture   *Capture
	assembler *reassembly.Assembler
	streams   map[direction]*tcpStream
	latest    *tcpStream // of the segment that the assembler is given
	count     uint64
	gaps      int
	firstGap  Origin
}

// tcpStream is one direction of one connection.
type tcpStream struct {
	*reassembler
	// flow is a number in place of the addresses, since a later connection may have the same.
	flow    gopacket.Flow
	origin  Origin
	part    int // -1 before the first data
	hasSYN  bool
	initial uint32
}

func newReassembler(capture *Capture) *reassembler {
	r := &reassembler{capture: capture, streams: map[direction]*tcpStream{}}
	r.assembler = reassembly.NewAssembler(reassembly.NewStreamPool(r))
	r.assembler.MaxBufferedPagesPerConnection, r.assembler.MaxBufferedPagesTotal = maxPagesPerStream, maxPages
	return r
}

func (r *reassembler) add(origin Origin, segment *layers.TCP) {
	s := r.streams[origin.direction()]
	if s == nil || segment.SYN && (!s.hasSYN || s.initial != segment.Seq) {
		r.count++
		flow := gopacket.NewFlow(gopacket.EndpointInvalid, binary.BigEndian.AppendUint64(nil, r.count), nil)
		s = &tcpStream{reassembler: r, flow: flow, part: -1, hasSYN: segment.SYN, initial: segment.Seq}
		r.streams[origin.direction()] = s
	}
	if len(segment.Payload) == 0 && !segment.SYN && !segment.FIN {
		return
	}
	if s.part < 0 && len(segment.Payload) > 0 {
		s.startPart(origin)
	}
	r.latest = s
	r.assembler.Assemble(s.flow, segment)
}

func (r *reassembler) finish() {
	r.assembler.FlushAll()
	if r.gaps > 0 {
		r.capture.warn("bytes are missing from TCP streams in %d places, one from %s to %s; what follows a gap is a part of its own",
			r.gaps, r.firstGap.From, r.firstGap.To)
	}
}

// New implements [reassembly.StreamFactory].
func (r *reassembler) New(_, _ gopacket.Flow, _ *layers.TCP, _ reassembly.AssemblerContext) reassembly.Stream {
	return r.latest
}

func (s *tcpStream) startPart(origin Origin) {
	s.origin, s.part = origin, len(s.capture.Parts)
	s.capture.addPart(origin, nil)
}

// Accept implements [reassembly.Stream].
func (*tcpStream) Accept(*layers.TCP, gopacket.CaptureInfo, reassembly.TCPFlowDirection, reassembly.Sequence, *bool, reassembly.AssemblerContext) bool {
	return true
}

// ReassembledSG implements [reassembly.Stream].
func (s *tcpStream) ReassembledSG(sg reassembly.ScatterGather, _ reassembly.AssemblerContext) {
	size, _ := sg.Lengths()
	if size == 0 || s.part < 0 {
		return
	}
	if _, _, _, skipped := sg.Info(); skipped > 0 {
		if s.gaps == 0 {
			s.firstGap = s.origin
		}
		s.gaps++
		if s.capture.Parts[s.part] != nil {
			s.startPart(s.origin)
		}
	}
	s.capture.Parts[s.part] = append(s.capture.Parts[s.part], bytes.Clone(sg.Fetch(size)))
}

// ReassemblyComplete implements [reassembly.Stream].
func (*tcpStream) ReassemblyComplete(reassembly.AssemblerContext) bool { return true }
