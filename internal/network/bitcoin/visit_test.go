package bitcoin

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil"
)

var (
	self     = netip.MustParseAddrPort("192.0.2.1:8333")
	greeting = slices.Concat(message(cmdVersion, theirVersion), message("wtxidrelay", nil), message(cmdSendAddrV2, nil), verack)
)

// pipeTo returns a dialer that opens no socket. The other end reads all that it is sent.
func pipeTo(heard io.Writer, serve func(to netip.AddrPort, conn net.Conn)) func(context.Context, string, netip.AddrPort) (net.Conn, error) {
	return func(_ context.Context, _ string, to netip.AddrPort) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go func() { _, _ = io.Copy(heard, theirs) }()
		go serve(to, theirs)
		return ours, nil
	}
}

// visitOf returns the record of a node that behaves as serve does. It runs in a bubble.
func visitOf(t *testing.T, heard io.Writer, serve func(net.Conn)) record.Record {
	t.Helper()
	dial := pipeTo(heard, func(_ netip.AddrPort, conn net.Conn) { serve(conn) })
	rec, _ := crawl.NewVisitor(crawl.Config{Protocol: Network.Crawler, Dial: dial}).Visit(t.Context(), node.Node{Key: node.At(self)})
	synctest.Wait()
	return rec
}

func say(messages ...[]byte) func(net.Conn) {
	return func(conn net.Conn) { _, _ = conn.Write(slices.Concat(messages...)) }
}

func listOf(addrs ...netip.AddrPort) []byte {
	var entries []entry
	for i, addr := range addrs {
		entries = append(entries, entry{node.At(addr), uint32(len(addrs) - i)})
	}
	return message(cmdAddr, listPayload(cmdAddr, 0, entries))
}

func TestVisitReadsPastTheNodesOwnAddressAndAnnouncesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var heard bytes.Buffer
		start := time.Now()
		rec := visitOf(t, &heard, say(greeting, listOf(self), message(cmdPing, []byte("12345678")), message("inv", make([]byte, 70_000)),
			message(cmdAddrV2, everyKind)))
		got := fmt.Sprint(rec.Status, " ", rec.Agent, " ", rec.Version, rec.Services, rec.Height, " ", rec.Transport, rec.Hints, rec.HintsRanked, time.Since(start))
		want := "ok /Satoshi:29.0.0/ 70016 3081 900000 ipv4[192.0.2.8:1 fc000001000200030004000500060007.cjdns:8333 " +
			i2p + ":0 " + onion + ":8333 [2001:db8::1]:8334 192.0.2.7:8333] true 0s"
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}

		sent := heard.Bytes()
		payload, rest := sent[headerSize:][:sent[16]], sent[headerSize+int(sent[16]):]
		if !bytes.HasPrefix(sent, testutil.Hex("f9beb4d9 76657273696f6e0000000000")) ||
			!bytes.Equal(payload[:72], testutil.Hex("80110100 0000000000000000 80436d3800000000", strings.Repeat("00", 52))) ||
			!bytes.HasPrefix(payload[81:], []byte("/horizond:")) || !bytes.HasSuffix(payload, []byte("/\x00\x00\x00\x00\x00")) {
			t.Errorf("the version is %x", payload)
		}
		if !bytes.Equal(rest, slices.Concat(testutil.Hex("f9beb4d9 73656e646164647276320000 00000000 5df6e0e2"), verack,
			testutil.Hex("f9beb4d9 676574616464720000000000 00000000 5df6e0e2"), message(cmdPong, []byte("12345678")))) {
			t.Errorf("after the version came %q", rest)
		}
	})
}

// repeat sends first, and then again for as long as the connection lasts.
func repeat(first, again []byte, pause time.Duration, sent *atomic.Int64) func(net.Conn) {
	return func(conn net.Conn) {
		for _, err := conn.Write(first); err == nil; _, err = conn.Write(again) {
			sent.Add(int64(len(again)))
			time.Sleep(pause)
		}
	}
}

func TestNoNodeCostsMoreThanOneTimeoutAndOneReply(t *testing.T) {
	var sent atomic.Int64
	claims := func(command string, length int) []byte { return message(command, make([]byte, length))[:headerSize] }
	other, drip := netip.MustParseAddrPort("192.0.2.2:1"), 300*time.Millisecond
	thenClose := func(messages ...[]byte) func(net.Conn) {
		return func(conn net.Conn) {
			time.Sleep(time.Second)
			say(messages...)(conn)
			time.Sleep(time.Second)
			_ = conn.Close()
		}
	}
	for name, c := range map[string]struct {
		serve func(net.Conn)
		want  string // status, error, hints and time
	}{
		"has no addresses":          {say(greeting), "ok  0 5s"},
		"knows one address":         {say(greeting, listOf(other)), "ok  1 5s"},
		"closes after its version":  {thenClose(greeting), "busy  0 2s"},
		"closes without a word":     {thenClose(), "unreachable silent_close 0 4.5s"},
		"is on another chain":       {say(chains[1].magic.appendMessage(nil, cmdVersion, theirVersion)), "unreachable other_network 0 0s"},
		"is a web server":           {say([]byte("HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n")), "unreachable protocol 0 0s"},
		"has a wrong checksum":      {say(greeting[:30], []byte{1}, greeting[31:]), "unreachable protocol 0 0s"},
		"claims a huge version":     {say(claims(cmdVersion, maxPayload)), "unreachable protocol 0 0s"},
		"claims a huge list":        {say(greeting, claims(cmdAddrV2, maxKept+1)), "ok  0 0s"},
		"floods before its version": {repeat(verack, verack, 0, &sent), "unreachable protocol 0 0s"},
		"floods pings":              {repeat(greeting, message(cmdPing, make([]byte, 8)), 0, &sent), "ok  0 0s"},
		"floods single addresses":   {repeat(greeting, listOf(other), 0, &sent), "ok  1 0s"},
		"floods lists":              {repeat(greeting, listOf(other, other), 0, &sent), "ok  1 0s"},
		"sends an endless block":    {repeat(slices.Concat(greeting, claims("block", maxPayload)), make([]byte, 500), 0, &sent), "ok  0 0s"},
		"drips its version":         {repeat(claims(cmdVersion, 100), []byte{0}, drip, &sent), "unreachable protocol 0 5s"},
		"drips its list":            {repeat(slices.Concat(greeting, claims(cmdAddr, 30_003)), []byte{0}, drip, &sent), "ok  0 5s"},
	} {
		synctest.Test(t, func(t *testing.T) {
			sent.Store(0)
			start := time.Now()
			rec := visitOf(t, io.Discard, c.serve)
			got := fmt.Sprint(rec.Status, " ", rec.Error, " ", len(rec.Hints), time.Since(start))
			if got != c.want || sent.Load() > crawl.MaxReply+1000 {
				t.Errorf("a node that %s: got %q after %d bytes, want %q", name, got, sent.Load(), c.want)
			}
			time.Sleep(time.Minute) // for the node to end
		})
	}
}

// recording is a connection that has said all that it will.
type recording struct {
	net.Conn
	said io.Reader
}

func (r recording) Read(p []byte) (int, error) { return r.said.Read(p) }
func (recording) Write(p []byte) (int, error)  { return len(p), nil }
func (recording) Close() error                 { return nil }

func FuzzStreams(f *testing.F) {
	f.Add(slices.Concat(greeting, oneAddr, message(cmdPing, make([]byte, 8)), message(cmdAddrV2, everyKind)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		res, _ := Network.Crawler.Visit(t.Context(), func(context.Context, string, node.Key) (net.Conn, error) {
			return recording{said: bytes.NewReader(stream)}, nil
		}, node.Node{Key: node.At(self)})
		if len(res.Hints) > maxListed+1 || len(res.Agent) > maxAgent {
			t.Errorf("%d hints, and an agent of %d bytes", len(res.Hints), len(res.Agent))
		}
		mainnet.recognise(stream)
		explain(stream)
	})
}
