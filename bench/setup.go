package main

import (
	"bytes"
	"context"
	"net"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/wire"
)

const dialsAtOnce = 16

// setupWork opens links that ask one question, and resets them.
type setupWork struct{}

var setupWrites = func() [2][]byte {
	var guid wire.GUID
	le.PutUint32(guid[markerAt:], marker)
	return [2][]byte{
		[]byte("GNUTELLA CONNECT/0.6\r\nUser-Agent: bench\r\nX-Ultrapeer: True\r\nVendor-Message: 0.1\r\n\r\n"),
		wire.AppendHorizonPing([]byte("GNUTELLA/0.6 200 OK\r\n\r\n"), guid, 7),
	}
}()

func (setupWork) prepare(_ context.Context, b *bench, servers map[string]server) (round, error) {
	answers, err := setUp(servers[horizond].addr, make([]byte, 4096))
	if err != nil {
		return nil, err
	}
	exchanges := []exchange{{len(setupWrites[0]), answers[0]}, {len(setupWrites[1]), answers[1]}}
	return setupRound, b.addReplayFloor(servers, floor, exchanges, "--in-order")
}

func setupRound(_ context.Context, s server, _ int, d time.Duration) (rate, error) {
	return s.measure(d, func(d time.Duration) (int, error) {
		var links atomic.Int64
		var dials errgroup.Group
		end := time.Now().Add(d)
		for range dialsAtOnce {
			dials.Go(func() (err error) {
				for buf := make([]byte, 4096); err == nil && time.Now().Before(end); links.Add(1) {
					_, err = setUp(s.addr, buf)
				}
				return err
			})
		}
		err := dials.Wait()
		return int(links.Load()), err
	})
}

// setUp returns the server's answers to the two writes, which lie in buf.
func setUp(addr string, buf []byte) (answers [2][]byte, err error) {
	conn, err := (&net.Dialer{KeepAlive: -1}).Dial("tcp4", addr)
	if err != nil {
		return answers, err
	}
	defer conn.Close()
	_ = conn.(*net.TCPConn).SetLinger(0)
	_ = conn.SetDeadline(time.Now().Add(patience))
	for step, last := range [2][]byte{[]byte("\r\n\r\n"), le.AppendUint32(nil, marker)} {
		_, err = conn.Write(setupWrites[step])
		size := 0
		for n := 0; err == nil && !bytes.Contains(buf[:size], last); size += n {
			n, err = conn.Read(buf[size:])
		}
		if err != nil {
			return answers, err
		}
		answers[step], buf = buf[:size], buf[size:]
	}
	return answers, nil
}
