package kademlia

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand"
	"slices"
	"strconv"
	"testing"
	"testing/quick"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

func hashed(nonce uint64) Point         { return Point(Mix(^nonce)) }
func keyedPoint(id topology.Node) Point { return Point(Mix(uint64(id) + 1<<40)) }

func simulation(t *testing.T, cfg sim.Config) *sim.Simulation {
	t.Helper()
	s, err := sim.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func contactsOf(tables *Tables, nodes []sim.Node) (contacts []Contact) {
	for _, n := range nodes {
		named := node.Node{Key: node.Named("n" + strconv.Itoa(int(n.ID)))}
		named.Addrs = append(named.Addrs, n.Addr())
		contacts = append(contacts, Contact{named, tables.Point(n)})
	}
	return contacts
}

func sortedKeys(contacts []Contact) []node.Key {
	return slices.SortedFunc(slices.Values(Keys(contacts)), node.Key.Compare)
}

func TestClosestAgreesWithTheWholeTable(t *testing.T) {
	agrees := func(seed uint64, target Point, count, which uint16, bucket uint8, ownID, keyed bool) bool {
		s, bucketSize := simulation(t, sim.Config{Nodes: 1 + int(count)%2000}), 1+int(bucket)%20
		tables := NewTables(s.Len(), seed, bucketSize, map[bool]func(topology.Node) Point{true: keyedPoint}[keyed])
		self := s.Node(topology.Node(int(which) % s.Len()))
		if ownID {
			target = tables.Point(self)
		}
		var fitting [65]int
		for id := range topology.Node(s.Len()) {
			fitting[tables.Point(s.Node(id)).SharedBits(tables.Point(self))]++
		}
		var table []sim.Node
		for _, depth := range BucketOrder(tables.Point(self), target) {
			bucket := tables.Bucket(self, depth)
			if len(bucket) != min(fitting[depth], bucketSize) {
				return false
			}
			table = append(table, nearestFirst(tables, bucket, target)...)
		}
		return slices.Equal(nearestFirst(tables, tables.Table(self), target), table) &&
			slices.Equal(nearestFirst(tables, tables.Closest(self, target), target), table[:min(len(table), bucketSize)])
	}
	if err := quick.Check(agrees, &quick.Config{Rand: rand.New(rand.NewSource(1)), MaxCount: 200}); err != nil {
		t.Error(err)
	}
}

func nearestFirst(tables *Tables, nodes []sim.Node, target Point) []sim.Node {
	return slices.SortedFunc(slices.Values(nodes), func(a, b sim.Node) int {
		return cmp.Compare(tables.Point(a)^target, tables.Point(b)^target)
	})
}

func TestReadTableFindsEveryEntryInFewRequests(t *testing.T) {
	for _, nodes := range []int{1, 10, 150, 1000, 50_000} {
		for name, space := range map[string]*Space{"hashed": NewSpace(20, hashed), "plain": NewSpace(16, nil)} {
			t.Run(fmt.Sprint(nodes, " ", name), func(t *testing.T) {
				s := simulation(t, sim.Config{Nodes: nodes})
				tables := NewTables(nodes, 1, space.bucketSize, keyedPoint)
				requests, read := 0, min(nodes, 150)
				for id := range topology.Node(read) {
					self := s.Node(id)
					got, err := space.ReadTable(tables.Point(self), func(target Target) ([]Contact, error) {
						requests++
						if space.hash != nil {
							target.Point = hashed(target.Nonce) // as the node would
						}
						return contactsOf(tables, tables.Closest(self, target.Point)), nil
					})
					if want := contactsOf(tables, tables.Table(self)); err != nil || !slices.Equal(sortedKeys(got), sortedKeys(want)) {
						t.Fatalf("read %d of %d entries: %v", len(got), len(want), err)
					}
				}
				mean, most := float64(requests)/float64(read), max(math.Log2(float64(nodes)/float64(space.bucketSize))+1.7, 2)
				if mean > most {
					t.Errorf("%.2f requests a table, want at most %.2f", mean, most)
				}
			})
		}
	}
}

func TestReadTableGoesOnAfterAShortReplyAndKeepsWhatCameBeforeAnError(t *testing.T) {
	s, tables := simulation(t, sim.Config{Nodes: 5000}), NewTables(5000, 1, 20, keyedPoint)
	requests, errReset := 0, errors.New("reset")
	got, err := NewSpace(20, nil).ReadTable(keyedPoint(0), func(target Target) ([]Contact, error) {
		if requests++; requests > 3 {
			return nil, errReset
		}
		return contactsOf(tables, tables.Closest(s.Node(0), target.Point)[1:]), nil
	})
	if len(got) != 3*19 || !errors.Is(err, errReset) {
		t.Errorf("got %d entries and %v", len(got), err)
	}
}

func TestTablesFollowChurn(t *testing.T) {
	for name, pointOf := range map[string]func(topology.Node) Point{"random points": nil, "points from keys": keyedPoint} {
		t.Run(name, func(t *testing.T) {
			clock := clockwork.NewFakeClock()
			s := simulation(t, sim.Config{Nodes: 300, Clock: clock, Scenario: sim.Churn{Median: time.Minute, Shape: 1}})
			tables := NewTables(s.Len(), 1, 8, pointOf)
			tables.Table(s.Node(0))
			clock.Advance(time.Minute)
			listed, newcomers := map[sim.Node]bool{}, 0
			for place := range topology.Node(s.Len()) {
				for _, other := range tables.Table(s.Occupant(place)) {
					listed[other] = true
				}
			}
			for n := range listed {
				if n.Dead() {
					t.Fatalf("node %d has left, and is listed", n.ID)
				}
				if int(n.ID) >= s.Len() {
					newcomers++
				}
			}
			if len(listed) != s.Len() || newcomers < 100 {
				t.Errorf("%d nodes are listed, %d of them newcomers", len(listed), newcomers)
			}
		})
	}
}
