package uftt

import "slices"

// The packets that never vary. The query is the one that UFTT sends.
var (
	query        = Packet{Version: 1, Type: typeQuery, Name: []byte{0}, Ranges: []versionRange{{1, 1}, {2, 2}, {4, 4}, {5, 5}}}.Bytes()
	peerQuery    = Packet{Version: 1, Type: typePeerQuery}.Bytes()
	peerResponse = Packet{Version: 1, Type: typePeerResponse}.Bytes()
)

// shareVersions says which version of shares each query version asks for, if any.
var shareVersions = [...]uint16{1: 1, 2: 1, 3: 0, 4: 2, 5: 3}

// queryVersion returns the highest version that a query asks for and horizond
// knows, or 0 if there is none.
func (p Packet) queryVersion() int {
	if !slices.ContainsFunc(p.Ranges, versionRange.Counts) {
		return 1
	}
	version := len(shareVersions) - 1
	for version > 0 && !slices.ContainsFunc(p.Ranges, func(r versionRange) bool { return r.has(uint32(version)) }) {
		version--
	}
	return version
}

// Offer is what a node publishes. No name in it is longer than maxName.
type Offer struct {
	Nick           string
	Shares, Builds []string
}

// Replies returns the packets that answer p. Only a peer query is answered by a
// peer response, and a query only by what needs no answer, so every exchange ends.
func (o Offer) Replies(p Packet) [][]byte {
	switch p.Type {
	case typeQuery:
		return o.publish(p)
	case typePeerQuery:
		return [][]byte{peerResponse, query}
	case typePeerResponse:
		return [][]byte{query}
	}
	return nil
}

func (o Offer) publish(asked Packet) (packets [][]byte) {
	version := asked.queryVersion()
	if shareVersion := shareVersions[version]; shareVersion > 0 {
		for _, name := range o.Shares {
			share := Packet{Version: shareVersion, Type: typeShare, Name: []byte(name)}
			if shareVersion == 1 || shareVersion >= nickSince {
				share.Nick = []byte(o.Nick)
			}
			packets = append(packets, share.Bytes())
		}
	}
	if version > 1 || version == 1 && len(asked.Name) > 0 {
		for _, name := range o.Builds {
			packets = append(packets, Packet{Version: 1, Type: typeUpdate, Name: []byte(name), Nick: []byte(o.Nick)}.Bytes())
		}
	}
	return packets
}
