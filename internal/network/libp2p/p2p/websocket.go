package p2p

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/url"
	"strconv"

	"golang.org/x/net/websocket"
)

// dialWebSocket returns the stream of bytes inside a WebSocket on conn.
func dialWebSocket(conn net.Conn, addr Addr) (net.Conn, error) {
	host := net.JoinHostPort(cmp.Or(addr.Name, addr.AddrPort.Addr().String()), strconv.Itoa(int(addr.AddrPort.Port())))
	if addr.Transport == SecureWebSocket {
		// The certificate does not matter: the handshake inside proves who the peer is.
		conn = tls.Client(conn, &tls.Config{ServerName: addr.Name, InsecureSkipVerify: true})
	}
	socket, err := websocket.NewClient(&websocket.Config{
		Location: &url.URL{Scheme: string(addr.Transport), Host: host, Path: "/" + addr.Path},
		Origin:   &url.URL{Scheme: "http", Host: host},
		Version:  websocket.ProtocolVersionHybi13,
	}, conn)
	if err != nil {
		return nil, err
	}
	socket.PayloadType = websocket.BinaryFrame
	return socket, nil
}
