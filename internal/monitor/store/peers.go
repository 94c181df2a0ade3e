package store

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/netutil/scope"
)

// The peer cache is text inside gzip, whose checksum shows any damage:
//
//	# horizond peers, format 1
//	# seeded in: loopback public
//	192.0.2.7:6346 3
const (
	peersFormat  = 1
	formatPrefix = "# horizond peers, format "
	scopesPrefix = "# seeded in:"

	// maxRestored is far more than a dialler tries before its links bring fresh peers.
	maxRestored = 2000
	saveEvery   = 3 * time.Minute
)

var scopes = []scope.Scope{scope.Loopback, scope.Private, scope.Public}

// SavedPeers is what an earlier run left to dial.
type SavedPeers struct {
	// Seeded holds the scopes of that run's seeds.
	Seeded scope.Set
	// Addrs are the nearest of its peers, nearest first.
	Addrs []netip.AddrPort
}

// KeepPeers saves peers every few minutes, and once more in stop.
func (s *Store) KeepPeers(seeded scope.Set, peers iter.Seq2[netip.AddrPort, uint8]) (stop func()) {
	return background(func(ctx context.Context) {
		defer s.savePeers(seeded, peers)
		for ticks := time.Tick(saveEvery); ; {
			select {
			case <-ticks:
				s.savePeers(seeded, peers)
			case <-ctx.Done():
				return
			}
		}
	})
}

// DeletePeers removes the saved cache, and what a crash may have left of a newer one.
func (s *Store) DeletePeers() error {
	for _, path := range []string{s.peers.path, s.peers.path + ".new"} {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// savePeers replaces the saved cache in one step. With no peers it keeps the
// old one, which is what a server needs most after an outage.
func (s *Store) savePeers(seeded scope.Set, peers iter.Seq2[netip.AddrPort, uint8]) {
	if err := s.folder.hold(); err != nil {
		s.peers.report(err)
		return
	}
	for range peers {
		s.peers.report(replaceFile(s.peers.path, func(w io.Writer) error { return writePeers(w, seeded, peers) }))
		return
	}
}

func replaceFile(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	err = write(f)
	if err == nil {
		err = f.Sync()
	}
	err = errors.Join(err, f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name()) // half a file only fills the disk
	}
	return err
}

func writePeers(w io.Writer, seeded scope.Set, peers iter.Seq2[netip.AddrPort, uint8]) error {
	// Addresses hardly repeat, so looking for matches would gain little.
	zip, _ := gzip.NewWriterLevel(w, gzip.HuffmanOnly) // the level is valid
	out := bufio.NewWriter(zip)
	fmt.Fprintf(out, "%s%d\n%s", formatPrefix, peersFormat, scopesPrefix)
	for _, s := range scopes {
		if seeded&(1<<s) != 0 {
			fmt.Fprint(out, " ", s)
		}
	}
	fmt.Fprintln(out)
	var line []byte
	for addr, hop := range peers {
		line = append(addr.AppendTo(line[:0]), ' ')
		line = append(strconv.AppendUint(line, uint64(hop), 10), '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return zip.Close()
}

// LoadPeers returns nothing if the cache is missing, or damaged and now set
// aside. Any other file that it cannot read is an error, lest it be overwritten.
func (s *Store) LoadPeers() (SavedPeers, error) {
	f, err := os.Open(s.peers.path)
	if errors.Is(err, fs.ErrNotExist) {
		return SavedPeers{}, nil
	} else if err != nil {
		return SavedPeers{}, err
	}
	saved, err := readPeers(f, s.peers.path)
	_ = f.Close()
	if err != nil && !errors.Is(err, ErrNewer) {
		_, err = s.peers.setAside(err)
	}
	return saved, err
}

func readPeers(r io.Reader, path string) (SavedPeers, error) {
	zip, err := gzip.NewReader(r)
	if err != nil {
		return SavedPeers{}, err
	}
	lines := bufio.NewScanner(zip)
	seeded, err := readPeersHeader(lines, path)
	if err != nil {
		return SavedPeers{}, err
	}
	var byHop [counters.MaxHop + 1][]netip.AddrPort
	for n := 3; lines.Scan(); n++ {
		addrText, hopText, _ := strings.Cut(lines.Text(), " ")
		addr, addrErr := netip.ParseAddrPort(addrText)
		hop, hopErr := strconv.ParseUint(hopText, 10, 8)
		if addrErr != nil || hopErr != nil || hop > counters.MaxHop {
			return SavedPeers{}, fmt.Errorf("line %d is not an address and a hop", n)
		}
		if len(byHop[hop]) < maxRestored {
			byHop[hop] = append(byHop[hop], addr)
		}
	}
	if err := lines.Err(); err != nil {
		return SavedPeers{}, err
	}
	nearest := slices.Concat(byHop[:]...)
	return SavedPeers{seeded, nearest[:min(len(nearest), maxRestored)]}, nil
}

func readPeersHeader(lines *bufio.Scanner, path string) (seeded scope.Set, err error) {
	lines.Scan()
	number, ok := strings.CutPrefix(lines.Text(), formatPrefix)
	format, err := strconv.Atoi(number)
	if !ok || err != nil || format < 1 {
		return 0, errors.New("line 1 names no format")
	}
	if format > peersFormat {
		return 0, newerFormat(path, format, peersFormat)
	}
	lines.Scan()
	names, ok := strings.CutPrefix(lines.Text(), scopesPrefix)
	if !ok {
		return 0, errors.New("line 2 names no scopes")
	}
	for _, s := range scopes {
		if slices.Contains(strings.Fields(names), s.String()) {
			seeded |= 1 << s
		}
	}
	return seeded, nil
}
