package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"iter"
	"os"

	"github.com/klauspost/compress/flate"
	"golang.org/x/sys/unix"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/network/gnutella/traffic"
)

// Run is the floor for a replay. It recognises a write's shape by its first byte, or
// by its place in the link, and sends the answer that horizond gave to a write of that shape.
func (c *replayFloorCmd) Run() error {
	f := &replayFloor{replayFloorCmd: c, store: newPeerStore(c.Store)}
	text, err := os.ReadFile(c.Exchanges)
	err = cmp.Or(err, json.Unmarshal(text, &f.exchanges))
	if err != nil {
		return err
	}
	f.packer, _ = flate.NewWriter(nil, flate.BestSpeed) // the level is valid
	return serveRaw(f.open, f.receive)
}

type replayFloor struct {
	*replayFloorCmd
	store     *peerStore
	exchanges []exchange
	links     [maxDescriptors]floorLink
	packer    *flate.Writer
	packed    bytes.Buffer
	inflated  [32 << 10]byte
}

type floorLink struct {
	current *exchange
	left    int // of its write
	writes  int
	input   []byte // for inflate, which runs until it has used it up
	inflate func() (struct{}, bool)
}

func (f *replayFloor) open(fd int) error {
	l := &f.links[fd]
	*l = floorLink{}
	if f.InOrder {
		return nil
	}
	res, err := handshake.Accept(socket(fd), handshake.Options{Deflate: f.Deflate}, acceptAll)
	if err != nil {
		return err
	}
	if f.Deflate {
		rawIO(unix.SYS_WRITE, fd, []byte(traffic.ZlibHeader))
		l.inflate, _ = iter.Pull(func(yield func(struct{}) bool) { f.inflate(fd, yield) })
	}
	return f.receive(fd, res.Rest)
}

func (f *replayFloor) receive(fd int, data []byte) error {
	l := &f.links[fd]
	if !f.Deflate {
		f.count(fd, data)
		return nil
	}
	l.input = data
	if _, running := l.inflate(); !running {
		return errors.New("a stream cannot be inflated")
	}
	return nil
}

type readerFunc func([]byte) (int, error)

func (fn readerFunc) Read(p []byte) (int, error) { return fn(p) }

func (f *replayFloor) inflate(fd int, yield func(struct{}) bool) {
	l := &f.links[fd]
	in := bufio.NewReader(readerFunc(func(p []byte) (int, error) { // the library is fastest on this type
		for len(l.input) == 0 {
			yield(struct{}{})
		}
		n := copy(p, l.input)
		l.input = l.input[n:]
		return n, nil
	}))
	_, err := in.Discard(len(traffic.ZlibHeader))
	for r, n := flate.NewReader(in), 0; err == nil; {
		n, err = r.Read(f.inflated[:])
		f.count(fd, f.inflated[:n])
	}
}

func (f *replayFloor) count(fd int, data []byte) {
	f.store.read(fd, data)
	for l := &f.links[fd]; len(data) > 0; {
		if l.left == 0 {
			number := int(data[0])
			if f.InOrder {
				number = l.writes
			}
			l.current, l.left, l.writes = &f.exchanges[number], f.exchanges[number].Size, l.writes+1
		}
		n := min(l.left, len(data))
		l.left, data = l.left-n, data[n:]
		if l.left == 0 && len(l.current.Answer) > 0 {
			rawIO(unix.SYS_WRITE, fd, f.pack(l.current.Answer))
		}
	}
}

func (f *replayFloor) pack(answer []byte) []byte {
	if !f.Deflate {
		return answer
	}
	f.packed.Reset() // writes to it cannot fail
	f.packer.Reset(&f.packed)
	_, _ = f.packer.Write(answer)
	_ = f.packer.Flush()
	return f.packed.Bytes()
}
