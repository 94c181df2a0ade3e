package decode

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/ip4defrag"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const pcapngMagic = "\x0a\x0d\x0d\x0a"

// These bound the memory that a capture of tiny packets takes.
const (
	maxParts      = 750_000
	maxUnfinished = 100_000
)

var pcapMagics = []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d", pcapngMagic}

func isPcap(input []byte) bool {
	return len(input) >= 4 && slices.Contains(pcapMagics, string(input[:4]))
}

// Origin says where in a packet capture a part was.
type Origin struct {
	// Transport is "tcp" or "udp".
	Transport string         `json:"transport"`
	From      netip.AddrPort `json:"from"`
	To        netip.AddrPort `json:"to"`
	// Time is that of the part's first packet.
	Time time.Time `json:"time,omitzero"`
}

// packetReader makes parts of packets: one for each datagram, and one for each
// direction of a TCP connection, in the order of their first bytes.
type packetReader struct {
	Capture
	tcp        reassembler
	fragments  *ip4defrag.IPv4Defragmenter
	unfinished map[datagramKey]bool

	packets, other, cut int
	unread              int // packets of an unknown link type
	unreadLink          layers.LinkType
}

// datagramKey is the same for all fragments of an IP packet.
type datagramKey struct {
	flow gopacket.Flow
	id   uint16
}

type nextPacket func() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error)

func readPcap(input []byte) (Capture, error) {
	next, err := openPcap(input)
	if err != nil {
		return Capture{}, fmt.Errorf("the header of the packet capture is damaged: %w", err)
	}
	r := &packetReader{fragments: ip4defrag.NewIPv4Defragmenter(), unfinished: map[datagramKey]bool{}}
	r.tcp = reassembler{capture: &r.Capture, current: map[direction]*tcpStream{}}
	for {
		data, info, link, err := next()
		if errors.Is(err, io.EOF) && info.CaptureLength == 0 {
			break
		}
		if err != nil {
			r.warn("the capture is cut short or damaged after packet %d: %v", r.packets, err)
			break
		}
		r.packets++
		if packet := parsePacket(data, link); packet != nil {
			r.add(packet, info)
		} else {
			r.unread++
			r.unreadLink = link
		}
		if len(r.Parts) > maxParts || len(r.unfinished) > maxUnfinished {
			return Capture{}, fmt.Errorf("over the limit of %d datagrams and streams, or of %d IP packets that lack a "+
				"fragment, at packet %d; cut the capture, as with `editcap -c`", maxParts, maxUnfinished, r.packets)
		}
	}
	r.tcp.finish()
	if r.cut > 0 {
		r.warn("%d packets were captured only in part; capture with `tcpdump -s 0`", r.cut)
	}
	if r.unread > 0 {
		r.warn("%d of %d packets were skipped, as their link type, %d, is not one that is read", r.unread, r.packets, r.unreadLink)
	}
	if r.other > 0 {
		r.warn("%d of %d packets were skipped, as they hold no whole TCP or UDP header", r.other, r.packets)
	}
	if len(r.unfinished) > 0 {
		r.warn("%d IP packets were skipped, as they lack a fragment", len(r.unfinished))
	}
	if len(r.Parts) == 0 {
		return Capture{}, errors.New(strings.Join(append(r.Warnings, "the capture holds no TCP or UDP data"), "; "))
	}
	return r.Capture, nil
}

func openPcap(input []byte) (nextPacket, error) {
	if bytes.HasPrefix(input, []byte(pcapngMagic)) {
		r, err := pcapgo.NewNgReader(bytes.NewReader(input), pcapgo.NgReaderOptions{WantMixedLinkType: true})
		return func() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error) {
			data, info, err = r.ReadPacketData()
			if err == nil {
				link, _ = info.AncillaryData[0].(layers.LinkType)
			}
			return data, info, link, err
		}, err
	}
	r, err := pcapgo.NewReader(bytes.NewReader(input))
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
		data, info, err := r.ReadPacketData()
		return data, info, r.LinkType(), err
	}, err
}

// linkTypeNFLOG is that of packets which Linux's firewall has logged.
const linkTypeNFLOG layers.LinkType = 239

// parsePacket returns nil for a link type that it does not know.
func parsePacket(data []byte, link layers.LinkType) gopacket.Packet {
	switch link {
	case layers.LinkTypeIPv4, layers.LinkTypeIPv6:
		link = layers.LinkTypeRaw
	case linkTypeNFLOG:
		data, link = nflogPayload(data), layers.LinkTypeRaw
	}
	if link >= layers.LinkTypeMax || layers.LinkTypeMetadata[link].DecodeWith == nil {
		return nil
	}
	return gopacket.NewPacket(data, link, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
}

// nflogPayload returns the IP packet among the attributes of a log entry. After a header of 4 bytes, each has a length
// and a type in the byte order of the machine that made the capture, and is padded to 4 bytes.
func nflogPayload(entry []byte) []byte {
	const payloadType = 9
	for at := 4; at+4 <= len(entry); {
		var order binary.ByteOrder = binary.LittleEndian
		if entry[at+2] == 0 { // types are small
			order = binary.BigEndian
		}
		size := max(int(order.Uint16(entry[at:])), 4)
		if order.Uint16(entry[at+2:]) == payloadType {
			return entry[at+4 : min(at+size, len(entry))]
		}
		at += (size + 3) &^ 3
	}
	return nil
}

func (r *packetReader) add(packet gopacket.Packet, info gopacket.CaptureInfo) {
	if info.CaptureLength < info.Length {
		r.cut++
	}
	network := packet.NetworkLayer()
	if network == nil {
		r.other++
		return
	}
	if ip, ok := network.(*layers.IPv4); ok && ip.NextLayerType() == gopacket.LayerTypeFragment {
		key := datagramKey{ip.NetworkFlow(), ip.Id}
		r.unfinished[key] = true
		whole, err := r.fragments.DefragIPv4WithTimestamp(ip, info.Timestamp)
		if whole == nil || err != nil {
			return
		}
		delete(r.unfinished, key)
		packet = gopacket.NewPacket(whole.Payload, whole.Protocol, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	}
	from, _ := netip.AddrFromSlice(network.NetworkFlow().Src().Raw())
	to, _ := netip.AddrFromSlice(network.NetworkFlow().Dst().Raw())
	origin := func(transport string, fromPort, toPort uint16) Origin {
		o := Origin{transport, netip.AddrPortFrom(from, fromPort), netip.AddrPortFrom(to, toPort), info.Timestamp}
		if o.Time.Year() < 0 || o.Time.Year() > 9999 { // JSON has no way to write it
			o.Time = time.Time{}
		}
		return o
	}
	switch segment := packet.TransportLayer().(type) {
	case *layers.TCP:
		r.tcp.add(origin("tcp", uint16(segment.SrcPort), uint16(segment.DstPort)), segment)
	case *layers.UDP:
		if len(segment.Payload) > 0 {
			r.addPart(origin("udp", uint16(segment.SrcPort), uint16(segment.DstPort)), Part{segment.Payload})
		}
	default:
		r.other++
	}
}
