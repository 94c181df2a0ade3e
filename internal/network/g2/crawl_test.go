package g2

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/crawl/udp/udptest"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil"
)

const crawlRequestBytes = "01 01  6c 0b 435241574c52  20 524c454146  18 52455854" // after the sequence

func datagram(header string, part []byte) []byte {
	return append(testutil.Hex("474e44", header), part...)
}

func summarise(rec record.Record) string {
	return fmt.Sprint(rec.Status, rec.Error, " ", rec.Agent, " ", rec.Peers, " ", rec.Leaves)
}

// visitScript visits a hub at 192.0.2.1 through no socket. script answers its
// requests, which count from 1.
func visitScript(t *testing.T, script func(try int) [][]byte) (outcome string, requests, acks [][]byte) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		listen := udptest.Listen(func(_ netip.AddrPort, sent []byte) [][]byte {
			if len(sent) == headerSize {
				acks = append(acks, sent)
				return nil
			}
			requests = append(requests, sent)
			return script(len(requests))
		})
		s := newSession(crawl.Config{Timeout: 5 * time.Second, Rate: 100, ListenPacket: listen})
		defer s.Close()
		res, err := s.Visit(t.Context(), node.Node{Key: node.At(netip.MustParseAddrPort("192.0.2.1:6346"))})
		outcome = fmt.Sprint(res.Agent, " ", res.Peers, " ", res.Leaves)
		if err != nil {
			outcome = string(crawl.Classify(err))
		} else if res.Busy {
			outcome = "busy"
		}
		synctest.Wait() // for the last acknowledgement
	})
	return outcome, requests, acks
}

func TestVisits(t *testing.T) {
	answer := testutil.Hex(envyCrawlAnswer)
	packed, ping := zipped(answer), datagram("00 0900 01 01", testutil.Hex("08 5049"))
	first, second := datagram("03 0700 01 02", packed[:20]), datagram("03 0700 02 02", packed[20:])
	type script = map[int][][]byte
	for name, c := range map[string]struct {
		script  script
		outcome string
		tries   int
		acks    string
	}{
		"plain":                    {script{1: {datagram("02 0700 01 01", answer)}}, envyCrawlResult, 1, "474e44 00 0700 01 00"},
		"no acknowledgement asked": {script{1: {datagram("f0 0700 01 01", answer)}}, envyCrawlResult, 1, ""},
		"deflated, out of order, repeated": {
			script{1: {second, second, first}}, envyCrawlResult, 1,
			"474e44 00 0700 02 00  474e44 00 0700 02 00  474e44 00 0700 01 00",
		},
		"a part resent late": {script{1: {first}, 7: {second}}, envyCrawlResult, 7, "474e44 00 0700 01 00  474e44 00 0700 02 00"},
		"parts of two answers": {
			script{1: {first}, 2: {datagram("01 0800 02 02", packed[20:])}}, "busy", maxTries, "474e44 00 0700 01 00",
		},
		"other messages first": {script{3: {ping, datagram("00 0100 01 00", nil), datagram("00 0700 01 01", answer)}}, envyCrawlResult, 3, ""},
		"silent":               {nil, "timeout", firstTries, ""},
		"echo":                 {script{1: {datagram("00 0100"+crawlRequestBytes, nil)}}, "timeout", firstTries, ""},
		"another protocol":     {script{1: {[]byte("HTTP/1.1 400")}}, "protocol", firstTries, ""},
		"unknown flag":         {script{1: {datagram("06 0700 01 01", answer)}}, "protocol", firstTries, ""},
		"no such part":         {script{1: {datagram("02 0700 03 02", answer), datagram("02 0700 00 02", answer)}}, "protocol", firstTries, ""},
		"cut short":            {script{1: {datagram("00 0700 01 01", answer[:40])}}, "protocol", 1, ""},
		"deflate cut short":    {script{1: {datagram("01 0700 01 01", packed[:30])}}, "protocol", 1, ""},
		"inflates too far":     {script{1: {datagram("01 0700 01 01", zipped(append(answer, make([]byte, 1<<20)...)))}}, "protocol", 1, ""},
		"endless messages":     {script{1: slices.Repeat([][]byte{ping}, 100)}, "protocol", 1, ""},
	} {
		outcome, requests, acks := visitScript(t, func(try int) [][]byte { return c.script[try] })
		if outcome != c.outcome || len(requests) != c.tries || !bytes.Equal(bytes.Join(acks, nil), testutil.Hex(c.acks)) {
			t.Errorf("%s: %q after %d tries, with acknowledgements %x", name, outcome, len(requests), acks)
		}
		sequences := map[string]bool{}
		for _, request := range requests {
			sequence := string(request[4:6])
			if string(request) != "GND\x00"+sequence+string(testutil.Hex(crawlRequestBytes)) || sequences[sequence] {
				t.Errorf("%s: request %x", name, request)
			}
			sequences[sequence] = true
		}
	}
}

func TestAPublicHubCannotPlantPrivateAddresses(t *testing.T) {
	answer := datagram("00 0700 01 01", testutil.Hex(`6c 38 435241574c41
		4c 0a 4e48 48 06 4e41 7f000001ca18  4c 0a 4e4c 48 06 4e41 0a000001ca18
		4c 0a 4e4c 48 06 4e41 c00002030000  4c 0a 4e4c 48 06 4e41 c0000203ca18`))
	listen := udptest.Listen(func(netip.AddrPort, []byte) [][]byte { return [][]byte{answer} })
	visitor := crawl.NewVisitor(crawl.Config{Protocol: Network.Crawler, Timeout: testutil.Patience, ListenPacket: listen})
	rec, _ := visitor.Visit(t.Context(), node.Node{Key: node.At(netip.MustParseAddrPort("192.0.2.1:6346"))})
	if got := summarise(rec); got != "ok  [] [192.0.2.3:6346]" {
		t.Error(got)
	}
}

// serveUDP calls handle for each datagram, until the test ends.
func serveUDP(t *testing.T, handle func(conn *net.UDPConn, from netip.AddrPort, datagram []byte)) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	go func() {
		for buf := make([]byte, 2048); ; {
			n, from, err := conn.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			handle(conn, from, buf[:n])
		}
	}()
	return conn
}

func TestAnAnswerFromAnotherAddressIsIgnored(t *testing.T) {
	stranger := serveUDP(t, func(*net.UDPConn, netip.AddrPort, []byte) { t.Error("the stranger was answered") })
	hub := serveUDP(t, func(conn *net.UDPConn, from netip.AddrPort, _ []byte) {
		_, _ = stranger.WriteToUDPAddrPort(datagram("02 0700 01 01", testutil.Hex(envyCrawlAnswer)), from)
		_, _ = conn.WriteToUDPAddrPort(datagram("00 0700 01 01", testutil.Hex("6c 0d 435241574c41  5c 07 53454c46  40 04 56 52415a41")), from)
	})
	visitor := crawl.NewVisitor(crawl.Config{Protocol: Network.Crawler, Timeout: testutil.Patience})
	rec, _ := visitor.Visit(t.Context(), node.Node{Key: node.At(netip.MustParseAddrPort(hub.LocalAddr().String()))})
	if got := summarise(rec); got != "ok RAZA [] []" {
		t.Error(got)
	}
}

func TestLossThatOthersShowEarnsASilentNodeMoreTries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		asked := map[uint16]int{} // a node answers on the try that its port gives
		listen := udptest.Listen(func(to netip.AddrPort, _ []byte) [][]byte {
			asked[to.Port()]++
			if asked[to.Port()] != int(to.Port()%100) {
				return nil
			}
			return [][]byte{datagram("00 0700 01 01", testutil.Hex(envyCrawlAnswer))}
		})
		s := newSession(crawl.Config{Timeout: 5 * time.Second, Rate: 100, ListenPacket: listen})
		defer s.Close()
		for _, port := range []uint16{101, 99, 201, 301, 102, 199} {
			_, _ = s.Visit(t.Context(), node.Node{Key: node.At(netip.AddrPortFrom(netip.MustParseAddr("192.0.2.1"), port))})
		}
		// One try in five was lost, and 0.2 to the ninth is below one in a million.
		if asked[99] != 4 || asked[199] != 9 {
			t.Error(asked)
		}
	})
}
