package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

type baselineCmd struct{}

// Run is the server that a good Go programmer would write first: a goroutine a
// link, bufio, one mutex and a map. It is meant to be fair. It allocates nothing
// per message, writes once per read, groups its peers so that no query scans
// them, and is spared scopes, limits, statistics and the sweeping of old peers.
func (*baselineCmd) Run() error {
	ln, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Printf("msg=listening addr=%v\n", ln.Addr())
	s := &baselineServer{peers: map[uint64]*peer{}}
	for {
		conn, err := ln.Accept()
		if err != nil {
			return err
		}
		go s.serve(conn)
	}
}

type horizonRows [wire.MaxHorizonRows]wire.HorizonRow

type baselineServer struct {
	mu       sync.Mutex
	direct   horizonRows
	reported [wire.MaxHorizonRows][3]int64
	peers    map[uint64]*peer
	byClass  [wire.MaxHorizonRows][256]*group
	groups   []*group
	turn     int
	items    wire.UltraPong
}

type peer struct {
	addr     [6]byte
	group    *group
	place    int
	lastSeen time.Time
}

// group holds the peers that have one hop and the same flags.
type group struct {
	hop, flags uint8
	peers      []*peer
	next       int
}

func acceptAll(*wire.Handshake, *handshake.Options) *handshake.Refusal { return nil }

func readFrame(in io.Reader, buf []byte) (wire.Frame, error) {
	if _, err := io.ReadFull(in, buf[:wire.HeaderSize]); err != nil {
		return nil, err
	}
	size, err := wire.FrameSize(buf)
	if err != nil {
		return nil, err
	}
	_, err = io.ReadFull(in, buf[wire.HeaderSize:size])
	return buf[:size], err
}

func (s *baselineServer) serve(conn net.Conn) {
	defer conn.Close()
	res, err := handshake.Accept(conn, handshake.Options{}, acceptAll)
	if err != nil {
		return
	}
	in := bufio.NewReaderSize(io.MultiReader(bytes.NewReader(res.Rest), conn), 64<<10)
	out := bufio.NewWriterSize(conn, 64<<10)
	buf := make([]byte, wire.HeaderSize+wire.MaxPayload)
	var report horizonRows
	defer s.replaceReport(&report, wire.HorizonPong{})
	for {
		f, err := readFrame(in, buf)
		if err != nil {
			return
		}
		_, _ = out.Write(s.handle(out.AvailableBuffer(), f, &report)) // Flush reports any error
		if in.Buffered() == 0 && out.Flush() != nil {
			return
		}
	}
}

func (s *baselineServer) handle(reply []byte, f wire.Frame, report *horizonRows) []byte {
	t, body, err := wire.ParseVendor(f)
	if err != nil || !f.Type().IsVendor() {
		return nil
	}
	switch t {
	case wire.VendorHorizonPing:
		if ttl, err := wire.ParseHorizonPing(body); err == nil {
			return s.appendHorizon(reply, f.GUID(), min(ttl, wire.MaxHorizonRows))
		}
	case wire.VendorUltraPing:
		if ping, err := wire.ParseUltraPing(body); err == nil {
			return s.appendMatches(reply, f.GUID(), ping)
		}
	case wire.VendorHorizonPong:
		if pong, err := wire.ParseHorizonPong(body); err == nil {
			s.replaceReport(report, pong)
		}
	case wire.VendorUltraPong:
		if pong, err := wire.ParseUltraPong(body); err == nil {
			s.addPeers(pong)
		}
	}
	return nil
}

func (s *baselineServer) appendHorizon(reply []byte, guid wire.GUID, ttl uint8) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	body := append(make([]byte, 0, 256), ttl)
	for _, row := range s.direct[:ttl] {
		body = binary.LittleEndian.AppendUint32(body, row.Sharing)
		body = binary.LittleEndian.AppendUint32(body, row.BearShare)
		body = binary.LittleEndian.AppendUint32(body, row.Authenticated)
	}
	return wire.AppendVendor(reply, guid, wire.VendorHorizonPong, body)
}

func (s *baselineServer) replaceReport(report *horizonRows, pong wire.HorizonPong) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, old := range report[:7] {
		report[i] = wire.HorizonRow{}
		if i < pong.Len() {
			report[i] = pong.Row(i)
		}
		s.reported[i][0] += int64(report[i].Sharing) - int64(old.Sharing)
		s.reported[i][1] += int64(report[i].BearShare) - int64(old.BearShare)
		s.reported[i][2] += int64(report[i].Authenticated) - int64(old.Authenticated)
	}
}

func (s *baselineServer) appendMatches(reply []byte, guid wire.GUID, ping wire.UltraPing) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.items = s.items[:0]
	want := int(ping.Max)
	for i := 0; i < len(s.groups) && want > 0; i++ {
		s.turn++
		if s.turn == len(s.groups) {
			s.turn = 0
		}
		g := s.groups[s.turn]
		if !ping.Matches(g.hop, wire.Flags(g.flags)) {
			continue
		}
		for range min(want, len(g.peers)) {
			g.next++
			if g.next >= len(g.peers) {
				g.next = 0
			}
			s.items = append(append(s.items, g.peers[g.next].addr[:]...), g.hop, g.flags, 0, 0, 0)
			want--
		}
	}
	return wire.AppendUltraPong(reply, guid, s.items)
}

func (s *baselineServer) addPeers(items wire.UltraPong) {
	now := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	for item := range slices.Chunk(items, wire.UltraItemSize) {
		key, hop, flags := binary.LittleEndian.Uint64(item)<<16, item[6]+1, item[7]
		if hop == 0 || hop >= wire.MaxHorizonRows {
			continue
		}
		p := s.peers[key]
		if p == nil {
			p = &peer{addr: [6]byte(item)}
			s.peers[key] = p
		} else {
			hop = min(hop, p.group.hop)
			if hop != p.group.hop || flags != p.group.flags {
				s.leave(p)
			}
		}
		p.lastSeen = now
		if p.group == nil {
			s.join(p, hop, flags)
		}
	}
}

func (s *baselineServer) join(p *peer, hop, flags uint8) {
	g := s.byClass[hop][flags]
	if g == nil {
		g = &group{hop: hop, flags: flags}
		s.byClass[hop][flags], s.groups = g, append(s.groups, g)
	}
	p.group, p.place, g.peers = g, len(g.peers), append(g.peers, p)
	s.direct[hop].BearShare += uint32(min(wire.Flags(flags)&wire.FlagBearShare, 1))
}

func (s *baselineServer) leave(p *peer) {
	g := p.group
	last := g.peers[len(g.peers)-1]
	last.place, g.peers[p.place] = p.place, last
	p.group, g.peers = nil, g.peers[:len(g.peers)-1]
	s.direct[g.hop].BearShare -= uint32(min(wire.Flags(g.flags)&wire.FlagBearShare, 1))
}
