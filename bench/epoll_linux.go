package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

const maxDescriptors = 1 << 16

// serveRaw is the loop of both floors. It uses raw system calls on one thread,
// so the Go scheduler costs it nothing. data is valid during the call only.
func serveRaw(open func(fd int) error, receive func(fd int, data []byte) error) error {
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
	watch := func(fd int) error {
		return unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
	}
	listener := int(file.Fd())
	err = errors.Join(unix.SetsockoptInt(listener, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1), watch(listener)) // links inherit the option
	fmt.Printf("msg=listening addr=%v\n", ln.Addr())

	events, buf := make([]unix.EpollEvent, 1024), make([]byte, 64<<10)
	for err == nil {
		n, _, _ := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(epoll), uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), ^uintptr(0), 0, 0)
		for i := 0; i < int(n) && err == nil; i++ {
			if fd := int(events[i].Fd); fd == listener {
				fd, _, err = unix.Accept(listener)
				if err == nil {
					err = errors.Join(open(fd), watch(fd))
				}
			} else if got := rawIO(unix.SYS_READ, fd, buf); got > 0 {
				err = receive(fd, buf[:got])
			} else {
				err = unix.Close(fd)
			}
		}
	}
	return err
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
