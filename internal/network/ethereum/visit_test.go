package ethereum

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/udp/udptest"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/ethereum/discv4"
	"github.com/horizond/horizond/internal/network/ethereum/discv5"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
)

// No test in this file opens a socket.

type answerFunc func(to netip.AddrPort, datagram []byte) [][]byte

var (
	hostAddr = netip.MustParseAddrPort("192.0.2.1:30303")
	hostKey  = testKey(0)
)

func testKey(i int) *keys.Private { return keys.FromSecret(simulatedSecret(0, uint32(i))) }

func testRecord(key *keys.Private, seq uint64, ip string) *enr.Record {
	return enr.Sign(key, seq, map[string][]byte{"ip": rlp.Bytes(netip.MustParseAddr(ip).AsSlice()), "udp": rlp.Uint(30303)})
}

func testEnode(key *keys.Private) enr.Enode {
	return enr.Enode{Key: key.Public, IP: hostAddr.Addr(), UDP: hostAddr.Port()}
}

func keyOf(key *keys.Private) node.Key { return node.Named(key.ID.String()) }

func config(n network.Network, answer answerFunc) crawl.Config {
	return crawl.Config{
		Name: n.Name, Protocol: n.Crawler, Timeout: time.Second, Logger: slog.New(slog.DiscardHandler), ListenPacket: udptest.Listen(answer),
		Dial: func(context.Context, string, netip.AddrPort) (net.Conn, error) { return nil, syscall.ECONNREFUSED },
	}
}

// visitHost visits the node with hostKey, in a session of its own.
func visitHost(t *testing.T, n network.Network, answer answerFunc) (crawl.Result, error) {
	s := n.Crawler.(crawl.Opener).Open(config(n, answer))
	defer s.Close()
	return s.Visit(t.Context(), fromEnode(testEnode(hostKey)).Node)
}

func signedBy(key *keys.Private, p discv4.Packet, age time.Duration) []byte {
	p.Expiry, p.Seq = uint64(time.Now().Add(20*time.Second-age).Unix()), 1
	return p.Sign(key)
}

// v4Host answers under key, with a clock that is slow by lag, and with whatever neighbors returns.
func v4Host(key *keys.Private, lag time.Duration, neighbors func() [][]byte) answerFunc {
	return func(_ netip.AddrPort, datagram []byte) [][]byte {
		switch request, _, _ := discv4.Parse(datagram); request.Kind {
		case discv4.Ping:
			return [][]byte{signedBy(key, discv4.Packet{Kind: discv4.Pong, ReplyTo: discv4.Hash(datagram)}, lag)}
		case discv4.FindNode:
			return neighbors()
		}
		return nil
	}
}

func neighborsOf(key *keys.Private, age time.Duration, nodes ...enr.Enode) []byte {
	return signedBy(key, discv4.Packet{Kind: discv4.Neighbors, Nodes: nodes}, age)
}

func TestV4TakesOnlyFreshNeighborsThatTheNodeSigned(t *testing.T) {
	for name, lag := range map[string]time.Duration{"a right clock": 0, "a slow clock": time.Hour} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				nameServer := testEnode(testKey(2))
				nameServer.UDP = 53
				res, err := visitHost(t, V4, v4Host(hostKey, lag, func() [][]byte {
					damaged := neighborsOf(hostKey, lag, testEnode(testKey(3)))
					damaged[len(damaged)-1]++
					return [][]byte{
						damaged,
						neighborsOf(testKey(9), lag, testEnode(testKey(4))),
						neighborsOf(hostKey, lag+time.Minute, testEnode(testKey(5))),
						neighborsOf(hostKey, lag, slices.Repeat([]enr.Enode{testEnode(testKey(6))}, 16)...), // oversized
						neighborsOf(hostKey, lag, testEnode(testKey(1)), nameServer, testEnode(self())),
					}
				}))
				if want := []node.Key{keyOf(testKey(1)), keyOf(testKey(2))}; err != nil || !slices.Equal(res.Peers, want) {
					t.Fatalf("got %v, %v; want %v", res.Peers, err, want)
				}
				if res.Nodes[1].Addrs != nil {
					t.Errorf("a system port would be dialled: %v", res.Nodes[1])
				}
			})
		})
	}
}

func TestV4AnswerUnderAnotherKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if _, err := visitHost(t, V4, v4Host(testKey(1), 0, nil)); crawl.Classify(err) != "wrong_peer" {
			t.Error(err)
		}
	})
}

// v5Host answers each FINDNODE with the records that find returns, three to a packet.
func v5Host(find func(distances []int) [][]byte) answerFunc {
	var challenge []byte
	var session discv5.Session
	return func(_ netip.AddrPort, datagram []byte) (replies [][]byte) {
		packet, _ := discv5.Parse(hostKey.ID, datagram)
		if packet.Flag == discv5.Handshake {
			session, _ = discv5.Accept(hostKey, challenge, packet)
		}
		request, err := session.Open(packet)
		if err != nil {
			datagram, challenge = discv5.Challenge(packet)
			return [][]byte{datagram}
		}
		chunks := slices.Collect(slices.Chunk(find(request.Distances), 3))
		if chunks == nil {
			chunks = append(chunks, nil)
		}
		for _, records := range chunks {
			datagram, _ = session.Seal(discv5.Message{Kind: discv5.Nodes, RequestID: request.RequestID, Total: len(chunks), Records: records})
			replies = append(replies, datagram)
		}
		return replies
	}
}

func TestV5TakesOnlyValidRecordsAtTheDistancesAskedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		forged := bytes.Clone(testRecord(testKey(2), 1, "192.0.2.2").Encoded)
		forged[len(forged)-1]++
		oversized := enr.Sign(testKey(3), 1, map[string][]byte{"z": rlp.Bytes(make([]byte, 200))}).Encoded
		res, err := visitHost(t, V5, v5Host(func(distances []int) [][]byte {
			switch distances[0] {
			case 0:
				return [][]byte{testRecord(testKey(4), 1, "192.0.2.4").Encoded}
			case nearest:
				return [][]byte{forged, oversized, testRecord(testKey(1), 2, "192.0.2.22").Encoded, testRecord(testKey(1), 1, "192.0.2.11").Encoded}
			}
			return [][]byte{testRecord(hostKey, 1, "192.0.2.5").Encoded}
		}))
		if err != nil || !slices.Equal(res.Peers, []node.Key{keyOf(testKey(1))}) {
			t.Fatalf("got %v, %v", res.Peers, err)
		}
		if n := res.Nodes[0]; n.Seq != 2 || len(n.Addrs) != 1 || n.Addrs[0].String() != "192.0.2.22:30303" {
			t.Errorf("the higher sequence number has not won: %+v", n)
		}
	})
}

func TestV5IgnoresAnOversizedPacket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := visitHost(t, V5, v5Host(func([]int) [][]byte { return [][]byte{rlp.Bytes(make([]byte, 1280))} }))
		if crawl.Classify(err) != crawl.Timeout {
			t.Error(err)
		}
	})
}

func TestReplayedAnswersMakeNoNodeAlive(t *testing.T) {
	hosts := map[*network.Network]answerFunc{
		&V4: v4Host(hostKey, 0, func() [][]byte { return [][]byte{neighborsOf(hostKey, 0)} }),
		&V5: v5Host(func([]int) [][]byte { return nil }),
	}
	for n, host := range hosts {
		synctest.Test(t, func(t *testing.T) {
			var recorded [][]byte
			_, err := visitHost(t, *n, func(to netip.AddrPort, datagram []byte) [][]byte {
				replies := host(to, datagram)
				recorded = append(recorded, replies...)
				return replies
			})
			time.Sleep(time.Second)
			if _, replayErr := visitHost(t, *n, func(netip.AddrPort, []byte) [][]byte { return recorded }); err != nil || replayErr == nil {
				t.Errorf("%s: the visit gives %v, and its replay %v", n.Name, err, replayErr)
			}
		})
	}
}

// Each order is that of a client's source, but for the last.
func TestV5ReadsWholeTablesInEveryClientsOrder(t *testing.T) {
	var buckets [farthest + 1][][]byte
	entries := 0
	for i := 1; i < 700; i++ {
		key := testKey(i)
		if bucket := &buckets[farthest-kademlia.PointOf(key.ID[:]).SharedBits(kademlia.PointOf(hostKey.ID[:]))]; len(*bucket) < bucketSize {
			*bucket, entries = append(*bucket, testRecord(key, 1, "192.0.2.2").Encoded), entries+1
		}
	}
	for client, order := range map[string]func([]int) []int{
		"geth":       func(d []int) []int { return d },
		"Lighthouse": func(d []int) []int { return slices.Sorted(slices.Values(d)) },
		"Nimbus": func(d []int) []int { // the nodes nearest to the first distance, as far as they were asked for
			if d[0] > nearest && len(buckets[d[0]]) > 0 {
				return d[:1]
			}
			return d
		},
		"descending": func(d []int) []int { slices.Reverse(d); return d },
	} {
		synctest.Test(t, func(t *testing.T) {
			res, err := visitHost(t, V5, v5Host(func(distances []int) (records [][]byte) {
				for _, distance := range order(distances) {
					records = append(records, buckets[distance]...)
				}
				return records[:min(len(records), bucketSize)]
			}))
			if err != nil || len(res.Peers) != entries || res.Queries > 12 {
				t.Errorf("%s: %d of %d entries in %d packets, %v", client, len(res.Peers), entries, res.Queries, err)
			}
		})
	}
}

// simulated returns a network without sockets, whose datagrams are dropped if lose says so, and a seed.
func simulated(t *testing.T, n network.Network, cfg sim.Config, lose func() bool) (answerFunc, *sim.Simulation) {
	s, err := sim.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	protocol := n.Simulator(network.SimOptions{Nodes: cfg.Nodes, Seed: cfg.Seed})
	return func(to netip.AddrPort, datagram []byte) [][]byte {
		at, found := s.At(to)
		if !found || at.Dead() || lose() {
			return nil
		}
		return slices.DeleteFunc(protocol.UDP(at, hostAddr, datagram), func([]byte) bool { return lose() })
	}, s
}

func TestTablesAreWholeDespiteLossAndThePaceIsUnderLighthousesBan(t *testing.T) {
	for _, n := range []network.Network{V4, V5} {
		synctest.Test(t, func(t *testing.T) {
			lossEvery, datagrams := 0, 0
			answer, s := simulated(t, n, sim.Config{Nodes: 200}, func() bool {
				datagrams++
				return lossEvery > 0 && datagrams == lossEvery
			})
			var times []time.Time
			session := n.Crawler.(crawl.Opener).Open(config(n, func(to netip.AddrPort, datagram []byte) [][]byte {
				times = append(times, time.Now())
				return answer(to, datagram)
			}))
			defer session.Close()
			// Each round loses another datagram of a visit to a new node.
			for lossEvery = range 16 {
				at := s.Node(uint32(lossEvery))
				datagrams, times = 0, nil
				res, err := session.Visit(t.Context(), n.SeedsOf(at)[0])
				for i := 7; i < len(times); i++ {
					if times[i].Sub(times[i-7]) <= time.Second {
						t.Errorf("%s: 8 packets within a second: %v", n.Name, times)
					}
				}
				whole, _ := session.Visit(t.Context(), n.SeedsOf(at)[0])
				if err != nil || len(res.Peers) < 50 || len(res.Peers) != len(whole.Peers) || res.Chain != whole.Chain {
					t.Errorf("%s without datagram %d: %d of %d entries, chain %q, %v", n.Name, lossEvery, len(res.Peers), len(whole.Peers), res.Chain, err)
				}
			}
		})
	}
}

func TestEachRecordIsCheckedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const nodes = 20
		answer, s := simulated(t, V5, sim.Config{Nodes: nodes}, func() bool { return false })
		open, checks := V5.Crawler.(crawl.Opener).Open(config(V5, answer)).(*session), 0
		defer open.Close()
		check := open.directory.records.compute
		open.directory.records.compute = func(text string) kademlia.Contact { checks++; return check(text) }
		for id := range uint32(nodes) {
			if _, err := open.Visit(t.Context(), V5.SeedsOf(s.Node(id))[0]); err != nil {
				t.Fatal(err)
			}
		}
		if checks != nodes {
			t.Errorf("%d checks of %d records", checks, nodes)
		}
	})
}

func TestANodeIsFoundAtItsSecondAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		host := v4Host(hostKey, 0, func() [][]byte { return [][]byte{neighborsOf(hostKey, 0)} })
		session := V4.Crawler.(crawl.Opener).Open(config(V4, func(to netip.AddrPort, datagram []byte) [][]byte {
			if to != hostAddr {
				return nil
			}
			return host(to, datagram)
		}))
		defer session.Close()
		stale := testEnode(hostKey)
		stale.UDP++
		n := fromEnode(stale).Node
		n.Merge(fromEnode(testEnode(hostKey)).Node)
		if res, err := session.Visit(t.Context(), n); err != nil || res.Addr != hostAddr || res.Addrs[0] != testEnode(hostKey).String() {
			t.Errorf("%+v, %v", res, err)
		}
		if _, err := session.Visit(t.Context(), node.Node{Key: n.Key, Record: n.Record}); !errors.Is(err, crawl.Untried) {
			t.Errorf("without an address: %v", err)
		}
	})
}

func TestV4DoesNotTakeALateReplyForTheNextOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answer, s := simulated(t, V4, sim.Config{Nodes: 200}, func() bool { return false })
		var held [][]byte
		finds := 0
		session := V4.Crawler.(crawl.Opener).Open(config(V4, func(to netip.AddrPort, datagram []byte) [][]byte {
			replies := answer(to, datagram)
			if request, _, _ := discv4.Parse(datagram); request.Kind == discv4.FindNode {
				switch finds++; finds {
				case 1: // The answer to the first try comes just before that to the next request.
					held, replies = replies, nil
				case 3:
					replies = append(held, replies...)
				}
			}
			return replies
		}))
		defer session.Close()
		res, err := session.Visit(t.Context(), V4.SeedsOf(s.Node(0))[0])
		whole, _ := session.Visit(t.Context(), V4.SeedsOf(s.Node(0))[0])
		if err != nil || len(res.Peers) != len(whole.Peers) {
			t.Errorf("%d of %d entries, %v", len(res.Peers), len(whole.Peers), err)
		}
	})
}

// If a node that has answered got more tries, repeated look-ups would see less loss than the first ones met, and
// estimates would be too low.
func TestASampleLosesARequestToAKnownNodeAsToANewOne(t *testing.T) {
	for _, n := range []network.Network{V4, V5} {
		synctest.Test(t, func(t *testing.T) {
			loseNext := false
			answer, s := simulated(t, n, sim.Config{Nodes: 50}, func() (lost bool) {
				lost, loseNext = loseNext, false
				return lost
			})
			open := n.Crawler.(crawl.Opener).Open(config(n, answer)).(*session)
			defer open.Close()
			sampling, spent := &sample{session: open, nodes: map[node.Key]*sampledNode{}}, 0
			query := kademlia.Query{To: n.SeedsOf(s.Node(0))[0], MaySend: func() bool { spent++; return true }}
			for i, lost := range []bool{true, false, true, false} {
				loseNext = lost
				reply, err := sampling.ask(t.Context(), query)
				if lost != (err != nil) || !lost && len(reply.Nodes) < bucketSize || spent != i+1 {
					t.Errorf("%s, request %d: %d nodes for %d of the budget, %v", n.Name, i, len(reply.Nodes), spent, err)
				}
			}
		})
	}
}

func TestTablesThatAnOutageCutOffAreReadAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down, up time.Time
		answer, s := simulated(t, V5, sim.Config{Nodes: 40, Port: 30303}, func() bool { return time.Now().After(down) && time.Now().Before(up) })
		crawlAll := func() crawl.Report {
			report, err := crawl.New(config(V5, answer), V5.SeedsOf(s.Node(0))).Run(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			return report
		}
		want := crawlAll()
		// By then the seed has named the others, and they have shaken hands.
		down = time.Now().Add(time.Duration(0.6 * want.Seconds * float64(time.Second)))
		up = down.Add(20 * time.Second)
		if got := crawlAll(); got.Seconds < 20 || got.Edges != want.Edges || got.Size.Basis != size.Exact || got.Size.Nodes != 40 {
			t.Errorf("got %d of %d edges in %.0f s, and %+v", got.Edges, want.Edges, got.Seconds, got.Size)
		}
	})
}
