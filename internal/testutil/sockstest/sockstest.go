// Package sockstest is a SOCKS5 server on loopback that stands in for Tor.
package sockstest

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
)

// Server takes only host names, and never looks one up.
type Server struct {
	// URL is the value for --proxy.
	URL string

	routes map[string]string
	mu     sync.Mutex
	asked  []string
}

// Start connects each name:port in routes to the address that it maps to, and reports any other as unreachable.
func Start(t testing.TB, routes map[string]string) *Server {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	s := &Server{URL: "socks5://" + l.Addr().String(), routes: routes}
	go func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			go s.serve(conn)
		}
	}()
	return s
}

// Asked returns what clients wanted to reach, sorted.
func (s *Server) Asked() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(slices.Values(s.asked))
}

// serve follows RFC 1928.
func (s *Server) serve(client net.Conn) {
	const version, hostName, succeeded, hostUnreachable = 5, 3, 0, 4
	defer client.Close()
	in := bufio.NewReader(client)
	read := func(n byte) []byte { // zeros after a failure, which then shows in the next write
		b := make([]byte, n)
		_, _ = io.ReadFull(in, b)
		return b
	}
	reply := func(code byte) { _, _ = client.Write([]byte{version, code, 0, 1, 0, 0, 0, 0, 0, 0}) }

	read(read(2)[1]) // the ways to authenticate
	_, _ = client.Write([]byte{version, 0})
	target := "an IP address"
	if read(4)[3] == hostName {
		name := read(read(1)[0])
		target = fmt.Sprintf("%s:%d", name, binary.BigEndian.Uint16(read(2)))
	}
	s.mu.Lock()
	s.asked = append(s.asked, target)
	s.mu.Unlock()

	addr, found := s.routes[target]
	if !found {
		reply(hostUnreachable)
		return
	}
	server, err := net.Dial("tcp", addr)
	if err != nil {
		reply(hostUnreachable)
		return
	}
	reply(succeeded)
	go func() {
		_, _ = io.Copy(server, in)
		_ = server.Close()
	}()
	_, _ = io.Copy(client, server)
}
