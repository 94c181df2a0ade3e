package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/net/ipv4"
)

// bare prints how many find_node queries a second the simulator answers to a loop
// that only sends and receives, in batches. It parses and remembers nothing.
func bare(seed string, nodes int) error {
	const batchSize, window, duration = 64, 256, 4 * time.Second
	first, err := netip.ParseAddrPort(seed)
	if err != nil {
		return err
	}
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetReadBuffer(4 << 20)
	batches := ipv4.NewPacketConn(conn)

	const head = "d1:ad2:id20:abcdefghij01234567896:target20:"
	in, out := make([]ipv4.Message, batchSize), make([]ipv4.Message, batchSize)
	for i := range batchSize {
		in[i].Buffers = [][]byte{make([]byte, 1500)}
		out[i].Buffers = [][]byte{[]byte(head + strings.Repeat("x", 20) + "e1:q9:find_node2:roi1e1:t4:aaaa1:y1:qe")}
		out[i].Addr = &net.UDPAddr{IP: make(net.IP, 4), Port: int(first.Port())}
	}
	start, sent, received := time.Now(), 0, 0
	_ = conn.SetDeadline(start.Add(2 * duration))
	for time.Since(start) < duration {
		if sent-received > window-batchSize {
			count, err := batches.ReadBatch(in, 0)
			if err != nil {
				return err
			}
			received += count
			continue
		}
		for _, m := range out {
			setNode(m.Addr.(*net.UDPAddr).IP, rand.N(nodes))
			binary.BigEndian.PutUint64(m.Buffers[0][len(head):], rand.Uint64())
		}
		count, err := batches.WriteBatch(out, 0)
		if err != nil {
			return err
		}
		sent += count
	}
	fmt.Printf("%.0f\n", float64(received)/time.Since(start).Seconds())
	return nil
}

// setNode writes the address that the simulator gives a node.
func setNode(ip net.IP, node int) {
	const hostsPerBlock = 254
	block := node / hostsPerBlock
	ip[0], ip[1], ip[2], ip[3] = 127, byte(1+block>>8), byte(block), byte(1+node%hostsPerBlock)
}
