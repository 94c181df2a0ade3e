package ethereum

import (
	"encoding/binary"
	"encoding/hex"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
	"github.com/horizond/horizond/internal/network/ethereum/rlpx"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

// role is a kind of simulated node.
type role struct {
	share float64
	chain string
	// agent is empty if the node has no TCP port.
	agent string
}

var (
	v4Roles = []role{
		{0.25, "eth:07c9462e", "Geth/v1.17.1-stable/linux-amd64/simulated"},
		{0.15, "eth:07c9462e", "Nethermind/v1.36.0/linux-x64/simulated"},
		{0.05, "eth:07c9462e", "reth/v1.10.0/simulated"},
		{0.05, "eth:07c9462e", ""},
		{0.10, "eth:23aa1351", "Geth/v1.17.1-stable/linux-amd64/simulated"},
		{0.05, "eth:268956b6", "besu/v26.1.0/linux-x86_64/simulated"},
		{0.25, "eth:5ca1ab1e", "Geth/v1.13.15-stable/linux-amd64/simulated"},
		{0.10, "", "Geth/v1.10.26-stable/linux-amd64/simulated"},
	}
	v5Roles = []role{
		{0.20, "eth2:8c9f62fe", "Lighthouse/v8.0.1/simulated"},
		{0.10, "eth2:8c9f62fe", "Prysm/v7.1.0/simulated"},
		{0.05, "eth2:c6ecb76c", "teku/teku/v25.12.0/simulated"},
		{0.10, "opstack:8453", "optimism"},
		{0.25, "eth:07c9462e", "Geth/v1.17.1-stable/linux-amd64/simulated"},
		{0.20, "eth:5ca1ab1e", "Geth/v1.13.15-stable/linux-amd64/simulated"},
		{0.10, "", ""},
	}
)

func roleOf(n sim.Node, roles []role) role {
	chance := n.Chance("role")
	for _, r := range roles {
		if chance -= r.share; chance < 0 {
			return r
		}
	}
	return roles[0]
}

func simulatedSecret(seed uint64, id topology.Node) [32]byte {
	return keys.Keccak(binary.BigEndian.AppendUint64(nil, seed), binary.BigEndian.AppendUint32(nil, id))
}

func simulatedKey(n sim.Node) *keys.Private {
	return keys.FromSecret(simulatedSecret(n.Simulation().Seed(), n.ID))
}

func (r role) endpoint(n sim.Node) enr.Endpoint {
	e := enr.Endpoint{IP: n.Addr().Addr(), UDP: n.Addr().Port()}
	if r.agent != "" {
		e.TCP = e.UDP
	}
	return e
}

func (r role) record(n sim.Node, key *keys.Private) *enr.Record {
	e := r.endpoint(n)
	entries := map[string][]byte{"ip": rlp.Bytes(e.IP.AsSlice()), "udp": rlp.Uint(uint64(e.UDP))}
	if e.TCP != 0 {
		entries["tcp"] = rlp.Uint(uint64(e.TCP))
	}
	kind, value, _ := strings.Cut(r.chain, ":")
	fork, _ := hex.DecodeString(value)
	chainID, _ := strconv.ParseUint(value, 10, 64)
	switch kind {
	case "eth":
		entries[kind] = rlp.List(rlp.List(rlp.Bytes(fork), rlp.Uint(0)))
	case "eth2":
		entries[kind] = rlp.Bytes(append(fork, make([]byte, 12)...))
	case "opstack":
		entries[kind] = rlp.Bytes(append(binary.AppendUvarint(nil, chainID), 0))
	}
	return enr.Sign(key, 1, entries)
}

func simulatedEnode(n sim.Node) string {
	return enr.Enode{Key: simulatedKey(n).Public, Endpoint: roleOf(n, v4Roles).endpoint(n)}.String()
}

func simulatedRecord(n sim.Node) string {
	return roleOf(n, v5Roles).record(n, simulatedKey(n)).String()
}

// simulator is what the simulators of both networks share.
type simulator struct {
	*kademlia.Tables
	roles   []role
	keys    memo[topology.Node, *keys.Private]
	records memo[sim.Node, *enr.Record]
}

// contactKey is a simulated node and an address that has sent to it.
type contactKey struct {
	node topology.Node
	from netip.AddrPort
}

func newSimulator(options network.SimOptions, roles []role) *simulator {
	s := &simulator{roles: roles}
	s.keys.compute = func(id topology.Node) *keys.Private { return keys.FromSecret(simulatedSecret(options.Seed, id)) }
	s.records.compute = func(n sim.Node) *enr.Record { return roleOf(n, roles).record(n, s.keys.get(n.ID)) }
	s.Tables = kademlia.NewTables(options.Nodes, options.Seed, bucketSize, func(id topology.Node) kademlia.Point {
		return kademlia.PointOf(s.keys.get(id).ID[:])
	})
	return s
}

// serveTCP names the node's client. A busy node has no free slot, and hangs up before that.
func (s *simulator) serveTCP(n sim.Node, conn net.Conn) {
	switch r := roleOf(n, s.roles); {
	case r.agent == "":
	case speaksLibp2p(r.chain):
		secret := simulatedSecret(n.Simulation().Seed(), n.ID)
		if key, err := crypto.UnmarshalSecp256k1PrivateKey(secret[:]); err == nil {
			p2p.Server{Key: key, Identity: p2p.Identity{Agent: r.agent}, Full: n.Busy()}.Serve(conn)
		}
	default:
		c, err := rlpx.Accept(conn, s.keys.get(n.ID))
		if err != nil {
			return
		}
		if n.Busy() {
			_ = c.Refuse(rlpx.TooManyPeers)
		} else {
			_, _ = c.Hello(r.agent)
		}
		_, _ = io.CopyN(io.Discard, conn, 4096) // closing with unread data would reset the connection
	}
}
