package dht

import "fmt"

// clients names the first two bytes of "v", as libtorrent's documentation lists them.
var clients = map[string]string{
	"LT": "libtorrent",
	"UT": "uTorrent",
	"MP": "MooPolice",
	"GR": "GetRight",
}

// agentName turns the value of "v" into a user agent, such as "libtorrent/2.0.8".
// An unknown client keeps its two letters, and its version is a 16-bit number.
func agentName(v []byte) string {
	if len(v) == 0 {
		return ""
	}
	if len(v) < 2 || !isLetter(v[0]) || !isLetter(v[1]) {
		return "other"
	}
	name, known := clients[string(v[:2])]
	if !known {
		name = string(v[:2])
	}
	switch {
	case len(v) != 4:
		return name
	case string(v[:2]) != "LT":
		return fmt.Sprintf("%s/%d", name, be.Uint16(v[2:]))
	case v[2] == 0 || v[2] == 1 && v[3] < 0x10: // early releases sent no patch level
		return fmt.Sprintf("%s/%d.%d", name, v[2], v[3])
	}
	return fmt.Sprintf("%s/%d.%d.%d", name, v[2], v[3]>>4, v[3]&0xf)
}

func isLetter(b byte) bool { return b|0x20 >= 'a' && b|0x20 <= 'z' }
