package dht

import (
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"

	"github.com/horizond/horizond/internal/crawl/seeds"
)

const maxSeedFile = 64 << 20

// seedFile reads torrents and saved DHT states, which are bencoded dictionaries.
var seedFile = seeds.FileFormat{Recognise: startsDictionary.Match, Hosts: readSeedHosts}

// startsDictionary does not match a list whose first host is like d1:6881.
var startsDictionary = regexp.MustCompile(`^(d[1-9][0-9]{0,2}:[^0-9\s]|de$)`)

var errNoNodes = errors.New("lists no DHT node; a torrent has some only if it was made without a tracker")

func readSeedHosts(r io.Reader) ([]string, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxSeedFile+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxSeedFile {
		return nil, fmt.Errorf("is over the limit of %d MiB for a torrent or a saved state", maxSeedFile>>20)
	}
	top, _, fault := cut(data)
	if fault != nil {
		return nil, fmt.Errorf("at byte %d: %w", len(data)-fault.left, fault)
	}
	var hosts []string
	for _, dictionary := range []value{top, top.get("dht state")} {
		hosts = appendHosts(hosts, dictionary.get("nodes"), addrSize4)
		hosts = appendHosts(hosts, dictionary.get("nodes6"), addrSize6)
	}
	if len(hosts) == 0 {
		return nil, errNoNodes
	}
	return hosts, nil
}

// appendHosts reads a torrent's list of pairs, libtorrent's list of compact
// addresses, or Transmission's string of them.
func appendHosts(hosts []string, nodes value, addrSize int) []string {
	for compact := range slices.Chunk(nodes.text(), addrSize) {
		hosts = append(hosts, parseAddr(compact).String())
	}
	for node := range nodes.items() {
		if pair := slices.Collect(node.items()); len(pair) == 2 {
			hosts = append(hosts, net.JoinHostPort(string(pair[0].text()), strconv.Itoa(pair[1].integer())))
		} else {
			hosts = append(hosts, parseAddr(node.text()).String())
		}
	}
	return hosts
}
