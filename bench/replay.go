package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/network/gnutella/traffic"
	"github.com/horizond/horizond/loadgen"
	"github.com/horizond/horizond/wire"
)

// replayWork sends writes that were built, and compressed, beforehand. It does
// what loadgen cannot: fix the order of messages, and have a floor for any mix.
type replayWork struct {
	shape         func(*rand.Rand) []traffic.Kind
	links, writes int // writes is for each link, which then starts again
	deflate       bool
}

// exchange is a write's length, and the answer that the floor gives to it.
type exchange struct {
	Size   int
	Answer []byte
}

type replay struct {
	replayWork
	shapes  [shapes]shape
	streams [][]builtWrite // by link
	// open holds each server's links, which last as long as it does.
	open map[string][]*replayLink
}

type builtWrite struct {
	bytes             []byte
	messages, replies int
}

func (w replayWork) prepare(ctx context.Context, b *bench, servers map[string]server) (round, error) {
	r := &replay{replayWork: w, open: map[string][]*replayLink{}}
	random := rand.New(rand.NewPCG(1, 0))
	for i := range r.shapes {
		r.shapes[i] = w.shape(random)
	}
	for range w.links {
		r.streams = append(r.streams, r.buildStream(random))
	}
	mix := loadgen.Mix{Ultra: 1}
	if slices.ContainsFunc(r.shapes[:], func(s shape) bool { return slices.Contains(s, traffic.Pong) }) {
		mix.Pong = 1
	}
	for _, s := range servers {
		if err := fill(ctx, s.addr, million, mix); err != nil {
			return nil, err
		}
	}
	exchanges, err := r.record(ctx, servers[horizond].addr, random)
	if err == nil {
		err = b.addReplayFloor(servers, floor, exchanges, fmt.Sprint("--deflate=", w.deflate))
	}
	if err == nil && mix.Pong > 0 && !w.deflate {
		err = b.addReplayFloor(servers, storingFloor, exchanges, "--store")
	}
	return r.round, err
}

func (r *replay) buildStream(random *rand.Rand) (stream []builtWrite) {
	var compressor traffic.Compressor
	for range r.writes {
		number := random.IntN(shapes)
		w := builtWrite{bytes: r.shapes[number].write(number, random)}
		w.messages, w.replies = r.shapes[number].counts()
		if r.deflate {
			w.bytes = compressor.Compress(w.bytes)
		}
		stream = append(stream, w)
	}
	return stream
}

// record has a real server answer a write of each shape.
func (r *replay) record(ctx context.Context, addr string, random *rand.Rand) (exchanges []exchange, err error) {
	l, err := dialReplay(ctx, addr, false)
	if err != nil {
		return nil, err
	}
	defer l.conn.Close()
	for number, s := range r.shapes {
		w := s.write(number, random)
		e := exchange{Size: len(w)}
		_, l.awaited = s.counts()
		_, err := l.conn.Write(w)
		err = cmp.Or(err, l.receive(&e.Answer))
		if err != nil {
			return nil, err
		}
		exchanges = append(exchanges, e)
	}
	return exchanges, nil
}

func (r *replay) round(ctx context.Context, s server, _ int, d time.Duration) (rate, error) {
	for len(r.open[s.addr]) < r.links {
		l, err := dialReplay(ctx, s.addr, r.deflate)
		if err != nil {
			return rate{}, err
		}
		r.open[s.addr] = append(r.open[s.addr], l)
	}
	return s.measure(d, func(d time.Duration) (int, error) { return r.play(r.open[s.addr], d) })
}

// play writes to each link in turn, once its last write is answered. It ends when
// every link's last write has been answered, so that all have been read.
func (r *replay) play(links []*replayLink, d time.Duration) (messages int, err error) {
	end := time.Now().Add(d)
	for _, l := range links {
		_ = l.conn.SetDeadline(end.Add(patience))
	}
	for ending, busy := false, true; busy; ending = time.Now().After(end) {
		busy = false
		for i, l := range links {
			if ending && l.isConfirmed() {
				continue
			}
			busy = true
			if err := l.receive(nil); err != nil {
				return 0, err
			}
			if ending && l.isConfirmed() {
				continue
			}
			w := &r.streams[i][l.written%r.writes]
			if _, err := l.conn.Write(w.bytes); err != nil {
				return 0, err
			}
			l.written, l.awaited, l.lastHasReply = l.written+1, w.replies, w.replies > 0
			messages += w.messages
		}
	}
	return messages, nil
}

type replayLink struct {
	conn         *client.Conn
	stream       io.Reader
	buf, in      []byte // in is the part of buf that has not been looked at
	written      int
	awaited      int // replies
	lastHasReply bool
}

func dialReplay(ctx context.Context, addr string, deflate bool) (*replayLink, error) {
	conn, err := client.Dial(ctx, addr, handshake.Options{Agent: "bench", Deflate: deflate, HSEP: true})
	if err == nil && deflate {
		_, err = io.WriteString(conn, traffic.ZlibHeader)
	}
	if err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Now().Add(patience))
	return &replayLink{conn: conn, buf: make([]byte, 64<<10)}, nil
}

func (l *replayLink) isConfirmed() bool { return l.lastHasReply && l.awaited == 0 }

// receive reads the awaited replies, and appends them to kept unless that is nil.
func (l *replayLink) receive(kept *[]byte) (err error) {
	for l.awaited > 0 && err == nil {
		f, short := wire.NextFrame(l.in)
		if short != nil {
			err = l.read()
			continue
		}
		l.in = l.in[len(f):]
		if le.Uint32(f[markerAt:]) == marker {
			l.awaited--
			if kept != nil {
				*kept = append(*kept, f...)
			}
		}
	}
	return err
}

func (l *replayLink) read() (err error) {
	if l.stream == nil {
		l.stream, err = l.conn.Stream()
		if err != nil {
			return err
		}
	}
	kept := copy(l.buf, l.in)
	n, err := io.ReadAtLeast(l.stream, l.buf[kept:], 1)
	l.in = l.buf[:kept+n]
	return err
}
