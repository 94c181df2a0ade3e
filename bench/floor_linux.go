package main

import (
	"bytes"
	"io"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

// Run moves the bytes that a server must, and does nothing else. It looks at the
// very first write to learn its length and what to answer; every later write is
// only counted, and gets the same answer.
func (c *floorCmd) Run() error {
	f := &floorServer{pipeline: c.Pipeline, store: newPeerStore(c.Store)}
	return serveRaw(f.open, f.count)
}

type floorServer struct {
	pipeline  int
	store     *peerStore
	writeSize int
	answer    []byte
	received  [maxDescriptors]int // since the last answer
}

func (f *floorServer) open(fd int) error {
	res, err := handshake.Accept(socket(fd), handshake.Options{}, acceptAll)
	f.received[fd] = 0
	if err != nil || len(res.Rest) == 0 {
		return err
	}
	return f.count(fd, res.Rest)
}

func (f *floorServer) count(fd int, data []byte) error {
	got := len(data)
	if f.answer == nil {
		if err := f.learn(fd, data); err != nil {
			return err
		}
		got = f.writeSize
	} else {
		f.store.read(fd, data)
	}
	f.received[fd] += got
	if f.received[fd] >= f.writeSize {
		f.received[fd] = 0
		rawIO(unix.SYS_WRITE, fd, f.answer)
	}
	return nil
}

// learn reads the rest of a write, which ends in a request, and answers it with
// rows of zeros and with peers that match any query.
func (f *floorServer) learn(fd int, start []byte) error {
	in := io.MultiReader(bytes.NewReader(start), socket(fd))
	rows := wire.NewHorizonPong(make([]wire.HorizonRow, wire.MaxHorizonRows))
	for messages, answered := 0, false; messages < f.pipeline || !answered; messages++ {
		frame, err := readFrame(in, make([]byte, wire.HeaderSize+wire.MaxPayload))
		if err != nil {
			return err
		}
		f.writeSize += len(frame)
		before := len(f.answer)
		switch t, body, _ := wire.ParseVendor(frame); t {
		case wire.VendorHorizonPing:
			f.answer = wire.AppendHorizonPong(f.answer, frame.GUID(), rows, body[0])
		case wire.VendorUltraPing:
			var items wire.UltraPong
			for port := range uint16(body[0]) {
				items = wire.AppendUltraItem(items, wire.UltraItem{Addr: netip.AddrPortFrom(netip.IPv4Unspecified(), port), Hops: 15, Flags: 0xff})
			}
			f.answer = wire.AppendUltraPong(f.answer, frame.GUID(), items)
		}
		answered = len(f.answer) > before
	}
	return nil
}
