package dht

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/scope"
)

const maxSeedFile = 64 << 20

// seedFile reads torrents and saved DHT states, which are bencoded dictionaries but for aria2's.
var seedFile = seeds.FileFormat{
	Recognise: func(start []byte) bool { return startsDictionary.Match(start) || bytes.HasPrefix(start, aria2Magic) },
	Hosts:     readSeedHosts,
}

var aria2Magic = []byte{0xa1, 0xa2, 0x02}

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
	read := bencodedHosts
	if bytes.HasPrefix(data, aria2Magic) {
		read = aria2Hosts
	}
	hosts, err := read(data)
	switch {
	case err != nil:
		return nil, err
	case len(hosts) == 0:
		return nil, errNoNodes
	}
	return hosts, nil
}

func bencodedHosts(data []byte) (hosts []string, err error) {
	top, _, fault := cut(data)
	if fault != nil {
		return nil, fmt.Errorf("at byte %d: %w", len(data)-fault.left, fault)
	}
	for _, state := range []value{top, top.get("dht state")} {
		v4, err4 := packedHosts(state, "nodes", addrSize4)
		v6, err6 := packedHosts(state, "nodes6", addrSize6)
		if err := cmp.Or(err4, err6); err != nil {
			return nil, err
		}
		hosts = slices.Concat(hosts, v4, listedHosts(state, "nodes"), v6, listedHosts(state, "nodes6"))
	}
	return hosts, nil
}

// listedHosts reads a torrent's list of pairs or of host:port, or libtorrent's list of compact addresses.
func listedHosts(state value, key string) (hosts []string) {
	isTorrent := state.get("info") != nil
	for node := range state.get(key).items() {
		switch pair := slices.Collect(node.items()); {
		case len(pair) == 2:
			hosts = append(hosts, net.JoinHostPort(string(pair[0].text()), strconv.Itoa(pair[1].integer())))
		case isTorrent, hostAndPort.Match(node.text()):
			hosts = append(hosts, string(node.text()))
		default:
			hosts = append(hosts, parseAddr(node.text()).String())
		}
	}
	return hosts
}

// hostAndPort matches text that may be as long as a compact address, such as 192.168.1.10:16881.
var hostAndPort = regexp.MustCompile(`^[\w.:\[\]-]{4,}:\d+$`)

// packedHosts reads a string of addresses, as Transmission saves them, or of IDs with an address after each, as
// uTorrent does. To cut it in the wrong places would make up addresses of strangers, so any doubt is an error.
func packedHosts(state value, key string, addrSize int) (hosts []string, err error) {
	packed, size := state.get(key).text(), addrSize
	if state.get(".fileguard") != nil || state.get("age") != nil {
		size += idSize
	}
	if len(packed)%size != 0 {
		return nil, fmt.Errorf("%q has %d bytes, which are not entries of %d; the saved states of Transmission, uTorrent, "+
			"libtorrent and aria2 are read", key, len(packed), size)
	}
	mayHaveIDs := size == addrSize && len(packed)%(idSize+addrSize) == 0
	for entry := range slices.Chunk(packed, size) {
		addr := parseAddr(entry[size-addrSize:])
		if mayHaveIDs && (scope.OfPeer(addr) == scope.None || !hasOnlyTransmissionsKeys(state)) {
			return nil, fmt.Errorf("%q may hold entries of %d bytes, as Transmission saves them, or of %d, as uTorrent does; "+
				"give a list of addresses", key, addrSize, idSize+addrSize)
		}
		hosts = append(hosts, addr.String())
	}
	return hosts, nil
}

func hasOnlyTransmissionsKeys(state value) bool {
	for key := range state.fields() {
		if !slices.Contains([]string{"id", "id_timestamp", "nodes", "nodes6"}, string(key)) {
			return false
		}
	}
	return true
}

// aria2Hosts reads aria2's dht.dat. Its header ends with the number of nodes and 4 spare bytes. Each node's entry
// starts with the length of its compact address, which follows 7 spare bytes.
func aria2Hosts(data []byte) (hosts []string, err error) {
	const headerSize, entrySize, versionAt, addrAt = 56, 56, 7, 8
	if len(data) < headerSize || data[versionAt] < 2 || data[versionAt] > 3 ||
		int64(len(data)) != headerSize+entrySize*int64(be.Uint32(data[headerSize-8:])) {
		return nil, errors.New("this is aria2's dht.dat, but it is cut short or of an unknown version")
	}
	for entry := range slices.Chunk(data[headerSize:], entrySize) {
		hosts = append(hosts, parseAddr(entry[addrAt:min(addrAt+int(entry[0]), entrySize)]).String())
	}
	return hosts, nil
}
