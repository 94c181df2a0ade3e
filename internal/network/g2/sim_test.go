package g2

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/testutil"
)

func TestSimulatedHubReadsRequestsAsEnvyDoes(t *testing.T) {
	if !sim.SharesSocket {
		t.Skip("the nodes' addresses are not fixed on this system")
	}
	s, err := Network.Simulate(sim.Config{Nodes: 2}, network.SimOptions{}) // a hub and its leaf
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	hub := s.Node(0).Addr()
	port := []byte{byte(hub.Port()), byte(hub.Port() >> 8)}
	for _, c := range []struct{ request, want string }{
		{"00 0100 01 01  68 00 435241574c52", ""}, // without the flag for children
		{"00 0100 01 00", ""},
		{"02 0500 01 01  08 5049", "474e44 00 0500 01 00"},
		{
			"00 0100 01 01  2c 435241574c52",
			"474e44 02 0100 01 01  6c 1a 435241574c41  5c 14 53454c46  48 06 4e41 7f010001 ffff  48 02 4853 0100  10 485542",
		},
	} {
		got := bytes.Join(s.Answer(hub, netip.MustParseAddrPort("127.0.0.1:1"), datagram(c.request, nil)), nil)
		if want := bytes.ReplaceAll(testutil.Hex(c.want), []byte{0xff, 0xff}, port); !bytes.Equal(got, want) {
			t.Errorf("%s: %x, want %x", c.request, got, want)
		}
	}
}
