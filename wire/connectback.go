package wire

// ConnectBackGreeting is all that a TCP connect-back sends.
const ConnectBackGreeting = "\n\n"

// ParseTCPConnectBack reads a BEAR/7 body: the port to connect to.
func ParseTCPConnectBack(body []byte) (port uint16, err error) {
	if len(body) < 2 {
		return 0, ErrShort
	}
	return le.Uint16(body), nil
}

// AppendTCPConnectBack appends a BEAR/7.
func AppendTCPConnectBack(dst []byte, guid GUID, port uint16) []byte {
	return le.AppendUint16(appendVendorHeader(dst, guid, VendorTCPConnectBack, 2), port)
}

// ParseUDPConnectBack reads a GTKG/7v1 body: the port to ping, and the GUID
// that the ping must carry.
func ParseUDPConnectBack(body []byte) (port uint16, ping GUID, err error) {
	if len(body) < 2+len(ping) {
		return 0, GUID{}, ErrShort
	}
	return le.Uint16(body), GUID(body[2:]), nil
}

// AppendUDPConnectBack appends a GTKG/7v1.
func AppendUDPConnectBack(dst []byte, guid GUID, port uint16, ping GUID) []byte {
	dst = appendVendorHeader(dst, guid, VendorUDPConnectBack, 2+len(ping))
	return append(le.AppendUint16(dst, port), ping[:]...)
}
