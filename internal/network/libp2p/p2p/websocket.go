package p2p

import (
	"cmp"
	"crypto/tls"
	"io"
	"math"
	"net"
	"net/url"
	"strconv"

	"golang.org/x/net/websocket"
)

// maxHTTPHeader bounds the server's answer to the request for a WebSocket, which the library would read without end.
const maxHTTPHeader = 16 << 10

// dialWebSocket returns the stream of bytes inside a WebSocket on conn.
func dialWebSocket(conn net.Conn, addr Addr) (net.Conn, error) {
	host := net.JoinHostPort(cmp.Or(addr.Name, addr.AddrPort.Addr().String()), strconv.Itoa(int(addr.AddrPort.Port())))
	if addr.Transport == SecureWebSocket {
		// The certificate does not matter: the handshake inside proves who the peer is.
		conn = tls.Client(conn, &tls.Config{ServerName: addr.Name, InsecureSkipVerify: true})
	}
	limited := &limitedConn{conn, io.LimitedReader{R: conn, N: maxHTTPHeader}}
	socket, err := websocket.NewClient(&websocket.Config{
		Location: &url.URL{Scheme: string(addr.Transport), Host: host, Path: "/" + addr.Path},
		Origin:   &url.URL{Scheme: "http", Host: host},
		Version:  websocket.ProtocolVersionHybi13,
	}, limited)
	if err != nil {
		return nil, err
	}
	socket.PayloadType, limited.reader.N = websocket.BinaryFrame, math.MaxInt64
	return socket, nil
}

type limitedConn struct {
	net.Conn
	reader io.LimitedReader
}

func (c *limitedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
