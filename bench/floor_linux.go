package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

type floorCmd struct{ Pipeline int }

// Run moves the bytes that a server must, and does nothing else. It looks at the
// very first write to learn its length and what to answer; every later write is
// only counted, and gets the same answer. It uses raw system calls on one
// thread, so the Go scheduler costs it nothing.
func (c *floorCmd) Run() error {
	runtime.LockOSThread()
	ln, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	defer ln.Close()
	file, err := ln.File()
	if err != nil {
		return err
	}
	defer file.Close()
	epoll, err := unix.EpollCreate1(0)
	if err != nil {
		return err
	}
	f := &floorServer{pipeline: c.Pipeline, epoll: epoll, listener: int(file.Fd())}
	if err := f.watch(f.listener); err != nil {
		return err
	}
	fmt.Printf("msg=listening addr=%v\n", ln.Addr())
	return f.serve()
}

type floorServer struct {
	pipeline        int
	epoll, listener int
	writeSize       int
	answer          []byte
	received        [1 << 16]int // by descriptor, since the last answer
}

func (f *floorServer) watch(fd int) error {
	return unix.EpollCtl(f.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
}

func (f *floorServer) serve() error {
	events, buf := make([]unix.EpollEvent, 1024), make([]byte, 64<<10)
	for {
		n, _, _ := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(f.epoll), uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), ^uintptr(0), 0, 0)
		for _, event := range events[:max(int(n), 0)] {
			var err error
			if fd := int(event.Fd); fd == f.listener {
				err = f.accept()
			} else if got := rawIO(unix.SYS_READ, fd, buf); got > 0 {
				err = f.count(fd, buf[:got])
			} else {
				err = unix.Close(fd)
			}
			if err != nil {
				return err
			}
		}
	}
}

func rawIO(call uintptr, fd int, b []byte) int {
	n, _, _ := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)))
	return int(n)
}

// socket is a blocking connection.
type socket int

func (s socket) Write(b []byte) (int, error) { return unix.Write(int(s), b) }

func (s socket) Read(b []byte) (int, error) {
	n, err := unix.Read(int(s), b)
	if n == 0 {
		err = io.EOF
	}
	return max(n, 0), err
}

func (f *floorServer) accept() error {
	fd, _, err := unix.Accept(f.listener)
	if err != nil {
		return err
	}
	res, err := handshake.Accept(socket(fd), handshake.Options{}, func(*wire.Handshake, *handshake.Options) *handshake.Refusal { return nil })
	f.received[fd] = 0
	err = errors.Join(err, unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1), f.watch(fd))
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
	}
	if f.received[fd] += got; f.received[fd] >= f.writeSize {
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
