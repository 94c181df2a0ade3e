// Package dnstest replaces the process's resolver with one that opens no socket.
package dnstest

import (
	"context"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"golang.org/x/net/dns/dnsmessage"
)

// Resolver answers from a table.
type Resolver struct {
	hosts map[string][]string
	mu    sync.Mutex
	asked []string
}

// Replace has the default resolver know only hosts, whose names end in a dot, until the test ends.
// The test must not be a parallel one.
func Replace(t testing.TB, hosts map[string][]string) *Resolver {
	r, original := &Resolver{hosts: hosts}, net.DefaultResolver
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go r.answer(server)
		return client, nil
	}}
	t.Cleanup(func() { net.DefaultResolver = original })
	return r
}

// Asked returns the names that were looked up, sorted and once each.
func (r *Resolver) Asked() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Compact(slices.Sorted(slices.Values(r.asked)))
}

// answer serves one query, which has its length before it as over TCP.
func (r *Resolver) answer(conn net.Conn) {
	defer conn.Close()
	var length uint16
	_ = binary.Read(conn, binary.BigEndian, &length) // any failure shows in Unpack
	query, _ := io.ReadAll(io.LimitReader(conn, int64(length)))
	var m dnsmessage.Message
	if m.Unpack(query) != nil || len(m.Questions) != 1 {
		return
	}
	q := m.Questions[0]
	r.mu.Lock()
	r.asked = append(r.asked, q.Name.String())
	r.mu.Unlock()

	m.Response, m.Authoritative, m.Additionals = true, true, nil
	if r.hosts[q.Name.String()] == nil {
		m.RCode = dnsmessage.RCodeNameError
	}
	header := dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}
	for _, text := range r.hosts[q.Name.String()] {
		switch ip := netip.MustParseAddr(text); {
		case ip.Is4() && q.Type == dnsmessage.TypeA:
			m.Answers = append(m.Answers, dnsmessage.Resource{Header: header, Body: &dnsmessage.AResource{A: ip.As4()}})
		case ip.Is6() && q.Type == dnsmessage.TypeAAAA:
			m.Answers = append(m.Answers, dnsmessage.Resource{Header: header, Body: &dnsmessage.AAAAResource{AAAA: ip.As16()}})
		}
	}
	if reply, err := m.Pack(); err == nil {
		_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(reply))), reply...))
	}
}
