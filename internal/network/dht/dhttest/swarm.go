// Package dhttest runs real libtorrent nodes on loopback, for tests and benchmarks.
package dhttest

import (
	"bytes"
	"context"
	_ "embed" // for the script
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"time"
)

//go:embed swarm.py
var script string

// ErrMissing is returned where libtorrent's Python binding is not installed.
var ErrMissing = errors.New("real DHT nodes need Linux and Debian's python3-libtorrent")

// Swarm is a DHT of real nodes.
type Swarm struct {
	// Version is libtorrent's, such as "2.0.8".
	Version string           `json:"version"`
	Addrs   []netip.AddrPort `json:"addrs"`
	// Stop ends the nodes.
	Stop func() `json:"-"`
}

// Start returns once the nodes know each other. The family is 4 or 6. It writes
// the first node's session.state, and a swarm.torrent that names it, to dir.
func Start(ctx context.Context, nodes, family int, dir string) (*Swarm, error) {
	const python = "/usr/bin/python3" // the one that Debian's packages are for
	if runtime.GOOS != "linux" || exec.CommandContext(ctx, python, "-c", "import libtorrent").Run() != nil {
		return nil, ErrMissing
	}
	cmd := exec.CommandContext(ctx, python, "-c", script, strconv.Itoa(nodes), strconv.Itoa(family), dir)
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return nil, err
	}
	swarm := &Swarm{Stop: func() {
		_ = stdin.Close()
		_ = cmd.Wait()
	}}
	if err := json.NewDecoder(stdout).Decode(swarm); err != nil {
		swarm.Stop()
		return nil, fmt.Errorf("the swarm did not start: %w\n%s", err, &complaints)
	}
	return swarm, nil
}

// Banning returns the nodes that ignore pings from this machine's usual address.
func (s *Swarm) Banning() []netip.AddrPort {
	return slices.DeleteFunc(slices.Clone(s.Addrs), answersPing)
}

func answersPing(addr netip.AddrPort) bool {
	const ping = "d1:ad2:id20:abcdefghij0123456789e1:q4:ping2:roi1e1:t2:aa1:y1:qe"
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return false
	}
	defer conn.Close()
	for range 3 {
		_ = conn.SetDeadline(time.Now().Add(time.Second))
		_, _ = conn.Write([]byte(ping))
		if _, err := conn.Read(make([]byte, 1500)); err == nil {
			return true
		}
	}
	return false
}
