//go:build !poll_opt

package eventloop

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"
	"time"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"github.com/panjf2000/gnet/v2/pkg/socket"
)

// acceptBurst is how many connections are accepted before the loop's others get their turn.
const acceptBurst = 16

// listener belongs to the goroutine of its loop.
type listener struct {
	netpoll.PollAttachment
	loop     *Loop
	acceptor Acceptor
	ip       netip.Addr
}

// Listen takes over ln, and accepts on it until stop. A loop has at most one listener.
func (l *Loop) Listen(ln *net.TCPListener, a Acceptor) (stop func(), err error) {
	fd, err := takeDescriptor(ln)
	if err != nil {
		return nil, err
	}
	_ = socket.SetNoDelay(fd, 1) // connections inherit it; without it they are only slower
	ip := ln.Addr().(*net.TCPAddr).AddrPort().Addr().Unmap().WithZone("")
	s := &listener{FD: fd, loop: l, acceptor: a, ip: ip}
	l.Post(func() {
		l.listener = s
		s.resume()
	})
	return func() {
		stopped := make(chan struct{})
		if l.Post(func() { l.listener = nil; _ = l.poller.Delete(fd); close(stopped) }) {
			<-stopped
		}
		_ = syscall.Close(fd)
	}, nil
}

func (s *listener) acceptSome() {
	for range acceptBurst {
		if !s.acceptor.Ready() {
			s.pause(pauseUntilReady)
			return
		}
		fd, remote, err := syscall.Accept4(s.FD, syscall.SOCK_NONBLOCK|syscall.SOCK_CLOEXEC)
		switch {
		case err == nil:
		case errors.Is(err, syscall.EAGAIN):
			return
		case errors.Is(err, syscall.EINTR), errors.Is(err, syscall.ECONNABORTED):
			continue
		default:
			s.fail(os.NewSyscallError("accept", err))
			return
		}
		if target, h := s.acceptor.Accept(addrOf(remote), s.localIP(fd)); target == s.loop {
			target.watch(fd, h)
		} else {
			target.postWatch(fd, h)
		}
	}
}

func (s *listener) localIP(fd int) netip.Addr {
	if s.ip.IsUnspecified() {
		if local, err := syscall.Getsockname(fd); err == nil {
			return addrOf(local).Addr().WithZone("")
		}
	}
	return s.ip
}

func (s *listener) fail(err error) {
	s.acceptor.AcceptFailed(err)
	s.pause(pauseAfterError)
}

// pause leaves the poller for a time, which would otherwise report the waiting
// connections again at once.
func (s *listener) pause(d time.Duration) {
	_ = s.loop.poller.Delete(s.FD) // it is not there if resume has failed
	time.AfterFunc(d, func() { s.loop.Post(s.resume) })
}

func (s *listener) resume() {
	if s.loop.listener != s {
		return
	}
	if err := s.loop.poller.AddRead(&s.PollAttachment, false); err != nil {
		s.fail(err)
	}
}

func addrOf(addr syscall.Sockaddr) netip.AddrPort {
	switch a := addr.(type) {
	case *syscall.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *syscall.SockaddrInet6:
		ip := netip.AddrFrom16(a.Addr).Unmap()
		if a.ZoneId != 0 {
			ip = ip.WithZone(strconv.Itoa(int(a.ZoneId)))
		}
		return netip.AddrPortFrom(ip, uint16(a.Port))
	}
	return netip.AddrPort{}
}
