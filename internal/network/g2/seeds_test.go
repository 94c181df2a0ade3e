package g2

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/textproto"
	"strings"
	"testing"
)

func expectSeeds(t *testing.T, source, want string) {
	t.Helper()
	addrs, err := Network.LoadSeeds(t.Context(), source)
	if got := fmt.Sprint(addrs, err); !strings.Contains(got, want) {
		t.Errorf("%s: %s, want %s", source, got, want)
	}
}

func TestWebCacheIsAskedForGnutella2(t *testing.T) {
	cache := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("net") == "gnutella2" && r.FormValue("get") == "1" {
			_, _ = io.WriteString(w, "I|pong|Cache 1.0|gnutella2\nH|127.9.0.1:6346|120||300|RAZA|86400|400\nU|http://127.0.0.1/gwc|5\n")
		}
	}))
	defer cache.Close()
	expectSeeds(t, cache.URL, "[127.9.0.1:6346] <nil>")
}

func TestHubCacheIsBelievedWithinItsScope(t *testing.T) {
	cache := serveUDP(t, func(conn *net.UDPConn, from netip.AddrPort, request []byte) {
		if string(request[6:]) == "\x01\x01\x18KHLR" {
			_, _ = conn.WriteToUDPAddrPort(datagram("03 0700 01 01", zipped(envyHubs())), from)
		}
	})
	for _, scheme := range []string{"ukhl:", "UKHL://"} {
		expectSeeds(t, scheme+cache.LocalAddr().String(), "[127.9.0.1:6346 127.9.0.2:6347 127.9.0.3:6348] <nil>")
	}
	expectSeeds(t, "ukhl:127.0.0.1:99999", "port")
}

// answerHandshake sends reply to one G2 handshake, and passes on the first line after it.
func answerHandshake(t *testing.T, reply string) (addr string, lastStep <-chan string) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	last := make(chan string, 1)
	go func() {
		defer close(last)
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		in := textproto.NewReader(bufio.NewReader(conn))
		line, _ := in.ReadLine()
		headers, _ := in.ReadMIMEHeader()
		if line == "GNUTELLA CONNECT/0.6" && headers.Get("Accept") == "application/x-gnutella2" {
			_, _ = io.WriteString(conn, reply+"\r\n\r\n")
			line, _ = in.ReadLine()
			last <- line
		}
	}()
	return listener.Addr().String(), last
}

func TestHandshakeGivesHubs(t *testing.T) {
	const g2 = "\r\nContent-Type: application/x-gnutella2"
	for _, c := range []struct{ reply, want, lastStep string }{
		{
			"GNUTELLA/0.6 503 Shielded leaf node\r\nX-Ultrapeer: False" + g2 +
				"\r\nX-Try-Hubs: 127.9.0.1:6346 2020-01-31T08:30Z,127.9.0.2:7 2020-01-31T08:31Z,192.0.2.1:6346 2020-01-31T08:31Z",
			"[127.9.0.1:6346 127.9.0.2:7] <nil>", "",
		},
		{"GNUTELLA/0.6 200 OK\r\nX-Ultrapeer: True" + g2, "[SELF] <nil>", "GNUTELLA/0.6 503 Only asking for hubs"},
		{"GNUTELLA/0.6 503 Full\r\nX-Ultrapeer: True\r\nX-Try-Ultrapeers: 127.9.0.1:6346", "does not offer Gnutella2", ""},
		{"HTTP/1.1 400 Bad Request", "not a Gnutella handshake", ""},
	} {
		addr, lastStep := answerHandshake(t, c.reply)
		expectSeeds(t, "g2://"+addr, strings.Replace(c.want, "SELF", addr, 1))
		if got := <-lastStep; got != c.lastStep {
			t.Errorf("%q was answered by %q", c.reply, got)
		}
	}
}
