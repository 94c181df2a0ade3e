package wire

import (
	"net/netip"
	"strings"
)

const packedAddr6Size = 18

// ParsePackedAddrs6 reads the data of the extension "IPP6".
func ParsePackedAddrs6(data []byte) ([]netip.AddrPort, error) {
	if len(data)%packedAddr6Size != 0 {
		return nil, ErrMalformed
	}
	addrs := make([]netip.AddrPort, 0, len(data)/packedAddr6Size)
	for ; len(data) > 0; data = data[packedAddr6Size:] {
		addrs = append(addrs, netip.AddrPortFrom(netip.AddrFrom16([16]byte(data)).Unmap(), le.Uint16(data[16:])))
	}
	return addrs, nil
}

// ParseHostCaches reads the data of the extension "PHC", and returns each UDP
// host cache as HOST or HOST:PORT. The text is the sender's, and is not checked.
func ParseHostCaches(data []byte) []string {
	var caches []string
	for line := range strings.Lines(string(data)) {
		hostport, _, _ := strings.Cut(line, "&")
		hostport = strings.TrimSpace(hostport)
		if hostport != "" {
			caches = append(caches, hostport)
		}
	}
	return caches
}
