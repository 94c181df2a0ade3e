package crawl

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fake is a network without sockets.
type fake struct {
	answer func(ctx context.Context, addr netip.AddrPort) (Result, error)

	mu       sync.Mutex
	contacts map[netip.AddrPort]int
}

func (f *fake) Visit(ctx context.Context, _ Dialer, n node.Node) (Result, error) {
	addr := n.Key.Addr
	f.mu.Lock()
	if f.contacts == nil {
		f.contacts = map[netip.AddrPort]int{}
	}
	f.contacts[addr]++
	f.mu.Unlock()
	return f.answer(ctx, addr)
}

func (f *fake) total() (sum int) {
	for _, n := range f.contacts {
		sum += n
	}
	return sum
}

// fakeOf has the given nodes. Every other address times out.
func fakeOf(nodes map[string]Result) *fake {
	return &fake{answer: func(ctx context.Context, addr netip.AddrPort) (Result, error) {
		if res, found := nodes[addr.String()]; found {
			return res, nil
		}
		<-ctx.Done()
		return Result{}, ctx.Err()
	}}
}

func keys(list string) []node.Key { return node.Keys(addrs(list)) }

func addrs(list string) (parsed []netip.AddrPort) {
	for text := range strings.FieldsSeq(list) {
		parsed = append(parsed, netip.MustParseAddrPort(text))
	}
	return parsed
}

func numbered(n uint32) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, byte(n >> 16), byte(n >> 8), byte(n)}), 1)
}

func numberOf(addr netip.AddrPort) uint32 {
	b := addr.Addr().As4()
	return uint32(b[1])<<16 | uint32(b[2])<<8 | uint32(b[3])
}

func span(from, to uint32) (list []netip.AddrPort) {
	for n := from; n < to; n++ {
		list = append(list, numbered(n))
	}
	return list
}

func run(t *testing.T, cfg Config, seeds ...netip.AddrPort) Report {
	t.Helper()
	if cfg.Workers == 0 {
		cfg.Workers = 64
	}
	report, err := New(cfg, node.FromAddrs(seeds...)).Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func counts(r Report) string {
	return fmt.Sprintf("discovered %d reachable %d busy %d unreachable %d leaves %d edges %d",
		r.Discovered, r.Reachable, r.Busy, r.Unreachable, r.Leaves, r.Edges)
}

func wantCounts(t *testing.T, r Report, want string) {
	t.Helper()
	if got := counts(r); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := fakeOf(map[string]Result{
			"127.0.0.1:1": {Agent: "A\x1b", Peers: keys("127.0.0.2:1 127.0.0.2:1 127.0.0.1:1 127.0.0.9:1 0.0.0.0:1 127.0.0.2:0"), Leaves: keys("127.0.0.5:1 127.0.0.4:1")},
			"127.0.0.2:1": {Busy: true, Peers: keys("[::ffff:127.0.0.1]:1"), Hints: keys("127.0.0.3:1")},
			"127.0.0.3:1": {Agent: "B", Peers: keys("127.0.0.4:1"), Leaves: keys("127.0.0.5:1")},
			"127.0.0.4:1": {Agent: "B"}, // a leaf to one node and a peer to another
		})
		r := run(t, Config{Protocol: network}, numbered(1), numbered(1))
		wantCounts(t, r, "discovered 6 reachable 4 busy 1 unreachable 1 leaves 1 edges 6")
		if got := fmt.Sprint(r.Errors, r.Agents, *r.Estimate, r.Degrees); got != "map[timeout:1] map[A\ufffd:1 B:2 unknown:1] {4 4 4} [1 1 1 1]" {
			t.Error(got)
		}
		// The silent node gets a second try, and the last that answered is the control.
		want := map[netip.AddrPort]int{numbered(1): 1, numbered(2): 1, numbered(3): 1, numbered(4): 2, numbered(9): 2}
		if !maps.Equal(network.contacts, want) {
			t.Errorf("contacts: %v", network.contacts)
		}
	})
}

func TestWhatIsDialled(t *testing.T) {
	everything := Result{Peers: keys("127.0.0.2:1 10.0.0.2:1 192.0.2.2:1 192.0.2.200:1 [2001:db8::1]:1 [2001:db8::2]:2 [2001:db8:0:1::1]:1")}
	for _, c := range []struct {
		seed, dialled string
		discovered    int
	}{
		{"127.0.0.1:1", "127.0.0.1:1 127.0.0.2:1", 7},
		{"10.0.0.1:1", "10.0.0.1:1 10.0.0.2:1", 6},
		{"192.0.2.1:1", "192.0.2.1:1 192.0.2.2:1 [2001:db8::1]:1 [2001:db8:0:1::1]:1", 5},
		{"192.0.2.200:1", "", 1},
	} {
		network := &fake{answer: func(context.Context, netip.AddrPort) (Result, error) { return everything, nil }}
		r := run(t, Config{Protocol: network, Exclude: scope.Prefixes{netip.MustParsePrefix("192.0.2.128/25")}}, addrs(c.seed)...)
		dialled := slices.SortedFunc(maps.Keys(network.contacts), netip.AddrPort.Compare)
		if !slices.Equal(dialled, addrs(c.dialled)) || r.Discovered != c.discovered || r.Reachable != len(dialled) {
			t.Errorf("from %s: dialled %v; %s", c.seed, dialled, counts(r))
		}
	}
}

func TestRunningOutOfSocketsIsNoDeath(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var open atomic.Int32
		var log strings.Builder
		network := &fake{answer: func(_ context.Context, addr netip.AddrPort) (Result, error) {
			if open.Add(1) > 3 {
				open.Add(-1)
				errno := []syscall.Errno{syscall.EMFILE, syscall.EADDRNOTAVAIL}[numberOf(addr)%2]
				return Result{}, &net.OpError{Op: "dial", Err: os.NewSyscallError("socket", errno)}
			}
			defer open.Add(-1)
			time.Sleep(time.Second)
			return Result{}, nil
		}}
		r := run(t, Config{Protocol: network, Logger: slog.New(slog.NewTextHandler(&log, nil))}, span(0, 60)...)
		wantCounts(t, r, "discovered 60 reachable 60 busy 0 unreachable 0 leaves 0 edges 0")
		if lines := strings.Count(log.String(), "\n"); lines != 1 {
			t.Errorf("%d lines of log", lines)
		}
	})
}

func TestInventedAddressesCannotStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := fakeOf(map[string]Result{
			"127.0.0.1:1": {Peers: node.Keys(span(2, 4))},
			"127.0.0.2:1": {Peers: node.Keys(span(1000, 16_000))},
			"127.0.0.3:1": {},
		})
		r := run(t, Config{Protocol: network}, numbered(1))
		wantCounts(t, r, "discovered 15003 reachable 3 busy 0 unreachable 128 leaves 0 edges 15002")
		if r.Seconds > 5*DefaultTimeout.Seconds() {
			t.Errorf("took %v s on the fake clock", r.Seconds)
		}
	})
}

func TestAnHonestHubIsFollowedToTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		nodes := map[string]Result{"127.0.0.1:1": {Peers: node.Keys(span(1000, 3000))}}
		for _, addr := range span(1000, 2000) {
			nodes[addr.String()] = Result{}
		}
		wantCounts(t, run(t, Config{Protocol: fakeOf(nodes)}, numbered(1)), "discovered 2001 reachable 1001 busy 0 unreachable 1000 leaves 0 edges 2000")
	})
}

func TestRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := &fake{answer: func(context.Context, netip.AddrPort) (Result, error) { return Result{}, nil }}
		if r := run(t, Config{Protocol: network, Rate: 10}, span(0, 101)...); r.Seconds != 10 {
			t.Errorf("101 contacts at 10 a second took %v s on the fake clock", r.Seconds)
		}
	})
}

func TestInterruptAndResume(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chain := &fake{answer: func(ctx context.Context, addr netip.AddrPort) (Result, error) {
			sleep(ctx, time.Second)
			return Result{Hints: node.Keys([]netip.AddrPort{numbered(min(numberOf(addr)+1, 10))}), Leaves: keys("127.9.9.9:1")}, ctx.Err()
		}}
		cfg, path := Config{Protocol: chain, Workers: 4}, filepath.Join(t.TempDir(), "crawl.jsonl")
		first := New(cfg, node.FromAddrs(span(1, 2)...))
		if err := first.Create(path); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(4500*time.Millisecond, func() {
			file, _ := os.ReadFile(path)
			if p := first.Progress(); strings.Count(string(file), "\n") != 4 || p.Visited != 4 || p.Found != 6 {
				t.Errorf("meanwhile: %+v\n%s", p, file)
			}
			cancel()
		})
		r, err := first.Run(ctx)
		if wantCounts(t, r, "discovered 6 reachable 4 busy 0 unreachable 0 leaves 1 edges 4"); err != nil || r.Estimate != nil {
			t.Errorf("estimate %v, %v", r.Estimate, err)
		}

		second := New(cfg, nil)
		if err := second.Resume(path); err != nil {
			t.Fatal(err)
		}
		r, err = second.Run(t.Context())
		if wantCounts(t, r, "discovered 11 reachable 10 busy 0 unreachable 0 leaves 1 edges 10"); err != nil || chain.total() != 11 {
			t.Errorf("%d contacts, %v", chain.total(), err)
		}
	})
}

func TestClassify(t *testing.T) {
	op := func(op, network string, err error) error {
		return fmt.Errorf("wrapped: %w", &net.OpError{Op: op, Net: network, Err: err})
	}
	for err, want := range map[error]Class{
		op("dial", "tcp", syscall.EHOSTUNREACH): Refused,
		op("dial", "tcp", errNoRoute):           Untried,
		op("read", "udp", syscall.ECONNREFUSED): Refused,
		op("dial", "tcp", syscall.ETIMEDOUT):    Timeout,
		op("dial", "tcp", syscall.ECONNRESET):   Reset,
		op("write", "tcp", syscall.EPIPE):       Reset,
		op("dial", "tcp", syscall.ENFILE):       exhausted,
		io.ErrUnexpectedEOF:                     Reset,
		io.ErrNoProgress:                        Malformed,
	} {
		if got := Classify(err); got != want {
			t.Errorf("%v: got %s, want %s", err, got, want)
		}
	}
}

func TestNodesThatLeaveAfterAnsweringAreNoOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const answering = 2 * maxControlNodes
		f := new(fake)
		f.answer = func(ctx context.Context, addr netip.AddrPort) (Result, error) {
			f.mu.Lock()
			isFirstContact := f.contacts[addr] == 1
			f.mu.Unlock()
			switch n := numberOf(addr); {
			case n == 1:
				return Result{Hints: node.Keys(span(2, answering+5))}, nil
			case n <= answering && isFirstContact:
				return Result{}, nil
			}
			<-ctx.Done()
			return Result{}, ctx.Err()
		}
		if r := run(t, Config{Protocol: f}, numbered(1)); !r.Complete || r.Size.Warns("outage") || r.Reachable != answering {
			t.Errorf("got %s, and %+v", counts(r), r.Size)
		}
	})
}
