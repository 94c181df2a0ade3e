package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"

	"github.com/cespare/xxhash/v2"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// The made-up nodes have 200 agents and 30,000 ASes in 200 countries. Each is as
// common as the inverse of its rank. Their addresses are never dialled.
const agents, systems, countries = 200, 30_000, 200

func addrOf(node int) netip.AddrPort {
	n := uint32(node) * 2654435761 % (100 << 24) // scattered, and with its port unique
	ip := netip.AddrFrom4([4]byte{byte(128 + n>>24%40), byte(n >> 16), byte(n >> 8), byte(n)})
	return netip.AddrPortFrom(ip, uint16(1024+node%60_000))
}

// rank returns a number from 1 to below n, which depends on key and salt alone.
func rank(key int, salt byte, n int) int {
	hash := xxhash.Sum64(binary.AppendVarint([]byte{salt}, int64(key)))
	return int(math.Pow(float64(n), float64(hash>>11)/(1<<53)))
}

// recordOf has all of a /16 in one AS, give or take a fifth of its nodes.
func recordOf(n int) record.Record {
	addr := addrOf(n)
	ip := addr.Addr().As4()
	block := int(ip[0])<<8 | int(ip[1])
	if n%5 == 0 {
		block = block<<8 | int(ip[2])
	}
	agent, asn := rank(n, 'a', agents), rank(block, 's', systems)
	country := rank(asn, 'c', countries)
	return record.Record{
		Addr: node.At(addr), Status: record.OK, Agent: fmt.Sprintf("Client%c/1.%d (bench)", 'A'+agent%12, agent), Network: "gnutella",
		Country: string([]byte{byte('A' + country/26), byte('A' + country%26)}), ASN: uint32(asn), ASName: fmt.Sprint("Example Telecom ", asn),
	}
}
