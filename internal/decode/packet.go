package decode

import (
	"bytes"
	"encoding/binary"
)

const (
	protocolTCP = 6
	protocolUDP = 17
	minEthernet = 60 // a shorter frame is padded
)

var be = binary.BigEndian

// linkHeaders holds the lengths of what tools show before an IP header: nothing,
// BSD loopback, Ethernet, Linux "any", Ethernet with a VLAN, and "any" again.
var linkHeaders = [...]int{0, 4, 14, 16, 18, 20}

// unwrap replaces each part that is a whole IP packet by its payload, and joins
// the TCP segments of each direction in the order given.
func unwrap(parts []Part) (unwrapped []Part) {
	flows := map[string]int{}
	for _, part := range parts {
		flow, payload, isPacket := transportPayload(bytes.Join(part, nil))
		i, continues := flows[flow]
		switch {
		case !isPacket:
			unwrapped = append(unwrapped, part)
		case len(payload) == 0:
		case continues:
			unwrapped[i] = append(unwrapped[i], payload)
		default:
			if flow != "" {
				flows[flow] = len(unwrapped)
			}
			unwrapped = append(unwrapped, Part{payload})
		}
	}
	return unwrapped
}

// transportPayload returns what frame carries by TCP or UDP. flow is the same for
// all segments of one direction of TCP, and empty for UDP.
func transportPayload(frame []byte) (flow string, payload []byte, ok bool) {
	for _, start := range linkHeaders {
		protocol, addrs, segment := ipPayload(frame[min(start, len(frame)):], len(frame) == minEthernet)
		switch {
		case protocol == protocolUDP && len(segment) >= 8 && int(be.Uint16(segment[4:])) == len(segment):
			return "", segment[8:], true
		case protocol == protocolTCP && len(segment) >= 20:
			if headerSize := int(segment[12]>>4) * 4; headerSize >= 20 && headerSize <= len(segment) {
				return string(addrs) + string(segment[:4]), segment[headerSize:], true
			}
		}
	}
	return "", nil, false
}

// ipPayload takes b for an IP packet only if the length in its header is right.
func ipPayload(b []byte, mayBePadded bool) (protocol byte, addrs, payload []byte) {
	if len(b) > 40 && b[0]>>4 == 6 && int(be.Uint16(b[4:])) == len(b)-40 {
		return b[6], b[8:40], b[40:]
	}
	if len(b) > 20 && b[0]>>4 == 4 {
		headerSize, size := int(b[0]&0x0f)*4, int(be.Uint16(b[2:]))
		if headerSize >= 20 && headerSize <= size && (size == len(b) || mayBePadded && size < len(b)) {
			return b[9], b[12:20], b[headerSize:size]
		}
	}
	return 0, nil, nil
}
