package store

import (
	"bytes"
	"compress/gzip"
	"errors"
	"iter"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	loopback = scope.Set(1 << scope.Loopback)
	public   = scope.Set(1 << scope.Public)
)

func addrs(texts ...string) (all []netip.AddrPort) {
	for _, text := range texts {
		all = append(all, netip.MustParseAddrPort(text))
	}
	return all
}

func atHop1(addrs []netip.AddrPort) iter.Seq2[netip.AddrPort, uint8] {
	return func(yield func(netip.AddrPort, uint8) bool) {
		_ = slices.ContainsFunc(addrs, func(addr netip.AddrPort) bool { return !yield(addr, 1) })
	}
}

func zipped(text string) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.Bytes()
}

func (s *Store) loaded(t *testing.T) SavedPeers {
	t.Helper()
	saved, err := s.LoadPeers()
	check(t, err)
	return saved
}

func TestTheNearestPeersAreRestored(t *testing.T) {
	s := newFolder(t).open()
	equal(t, "from an empty folder", s.loaded(t), SavedPeers{})
	near := netip.MustParseAddrPort("[::1]:6346")
	s.savePeers(loopback|public, func(yield func(netip.AddrPort, uint8) bool) {
		for port := range uint16(3 * maxRestored) {
			if !yield(netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), 1+port), uint8(2+port%3)) {
				return
			}
		}
		yield(near, 1)
	})
	saved := s.loaded(t)
	equal(t, "scopes", saved.Seeded, loopback|public)
	equal(t, "count", len(saved.Addrs), maxRestored)
	equal(t, "first", saved.Addrs[0], near)

	s.savePeers(0, atHop1(nil))
	equal(t, "after a run that saw nobody", s.loaded(t), saved)
}

func TestPeersAreSavedEveryFewMinutesAndAtTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, peers := newFolder(t).open(), addrs("127.0.0.1:1")
		stop := s.KeepPeers(loopback, atHop1(peers))
		time.Sleep(saveEvery + time.Second)
		equal(t, "while running", s.loaded(t).Addrs, peers)
		check(t, os.Remove(s.peers.path))
		stop()
		equal(t, "at the end", s.loaded(t).Addrs, peers)
	})
}

func TestPeersOnAFullDisk(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("this system has no /dev/full")
	}
	f := newFolder(t)
	s, old := f.open(), addrs("127.0.0.1:1")
	s.savePeers(loopback, atHop1(old))
	for range 3 {
		check(t, os.Symlink("/dev/full", s.peers.path+".new"))
		s.savePeers(loopback, atHop1(addrs("127.0.0.2:2")))
	}
	if err := s.Faults()[1].Err; !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("fault: %v", err)
	}
	equal(t, "peers", s.loaded(t).Addrs, old)
	f.expectLoggedOnce("cannot save")
}

const peersHeader = "# horizond peers, format 1\n# seeded in: loopback\n"

func TestDamagedPeersAreSetAside(t *testing.T) {
	good := zipped(peersHeader + "127.0.0.1:6346 1\n")
	flipped := bytes.Clone(good)
	flipped[len(flipped)-6] ^= 1
	for name, content := range map[string][]byte{
		"empty":        {},
		"no gzip":      []byte(peersHeader),
		"cut short":    good[:len(good)-4],
		"bad checksum": flipped,
		"no header":    zipped("127.0.0.1:6346 1\n"),
		"bad line":     zipped(peersHeader + "127.0.0.1:6346 16\n"),
	} {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t)
			f.write("peers.txt.gz", content)
			equal(t, "peers", f.open().loaded(t), SavedPeers{})
			equal(t, "the file set aside", f.read("peers.txt.gz*"), content)
			f.expectLoggedOnce("peers.txt.gz.damaged-")
		})
	}
}

func TestNewerPeersAreRefusedUntouched(t *testing.T) {
	f, content := newFolder(t), zipped("# horizond peers, format 2\nanything")
	f.write("peers.txt.gz", content)
	if _, err := f.open().LoadPeers(); !errors.Is(err, ErrNewer) {
		t.Errorf("got %v", err)
	}
	equal(t, "the file", f.read("peers.txt.gz"), content)
}

// Whatever can be read is read again the same after saving it.
func FuzzPeers(f *testing.F) {
	f.Add(peersHeader + "127.0.0.1:6346 2\n[2001:db8::1]:1 1\n")
	f.Add("# horizond peers, format 1\n# seeded in:\n")
	f.Add("# horizond peers, format 2\n")
	f.Fuzz(func(t *testing.T, text string) {
		saved, err := readPeers(bytes.NewReader(zipped(text)), "peers")
		if err != nil {
			equal(t, "peers beside an error", saved, SavedPeers{})
			return
		}
		var file bytes.Buffer
		check(t, writePeers(&file, saved.Seeded, atHop1(saved.Addrs)))
		again, err := readPeers(&file, "peers")
		check(t, err)
		equal(t, "read again", again, saved)
	})
}
