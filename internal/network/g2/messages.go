package g2

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
)

// The names of packets.
const (
	crawlRequest = "CRAWLR"
	wantLeaves   = "RLEAF"
	wantAgent    = "REXT"
	crawlAnswer  = "CRAWLA"
	hubsRequest  = "KHLR"
	hubsAnswer   = "KHLA"

	self          = "SELF"
	neighbourHub  = "NH"
	neighbourLeaf = "NL"
	cachedHub     = "CH"
	nodeAddress   = "NA"
	hubStatus     = "HS"
	vendorCode    = "V"
	agentName     = "CV"
	roleHub       = "HUB"
	roleLeaf      = "LEAF"
	timestamp     = "TS"
	yourIP        = "YOURIP"
)

// question is a request, and the name of the packet that answers it.
type question struct {
	request []byte
	answer  string
}

var (
	// askNeighbours leaves out RNAME and RGPS, which ask for users' nicknames and positions.
	askNeighbours = question{appendPacket(nil, crawlRequest, slices.Concat(empty(wantLeaves), empty(wantAgent)), nil), crawlAnswer}
	askKnownHubs  = question{empty(hubsRequest), hubsAnswer}
)

func empty(name string) []byte { return appendPacket(nil, name, nil, nil) }

// parseCrawlAnswer skips what it does not know, and entries without an address.
func parseCrawlAnswer(answer packet) (res crawl.Result, err error) {
	var hubs, leaves []netip.AddrPort
	_, err = answer.open(func(child packet) (err error) {
		switch child.name {
		case self:
			res.Agent, err = parseAgent(child)
		case neighbourHub:
			hubs, err = appendNodeAddr(hubs, child)
		case neighbourLeaf:
			leaves, err = appendNodeAddr(leaves, child)
		}
		return err
	})
	res.Peers, res.Leaves = node.Keys(hubs), node.Keys(leaves)
	return res, err
}

func parseHubsAnswer(answer packet) (hubs []netip.AddrPort, err error) {
	_, err = answer.open(func(child packet) (err error) {
		if child.name == neighbourHub || child.name == cachedHub {
			hubs, err = appendNodeAddr(hubs, child)
		}
		return err
	})
	return hubs, err
}

// parseAgent falls back on the vendor code.
func parseAgent(node packet) (string, error) {
	var agent, vendor string
	_, err := node.open(func(child packet) (err error) {
		switch child.name {
		case agentName:
			agent, err = parseText(child)
		case vendorCode:
			vendor, err = parseText(child)
		}
		return err
	})
	return cmp.Or(agent, vendor), err
}

func parseText(p packet) (string, error) {
	payload, err := p.open(nil)
	text, _, _ := bytes.Cut(payload, []byte{0})
	return string(text), err
}

// appendNodeAddr takes the address from node's payload, or else from its child.
func appendNodeAddr(addrs []netip.AddrPort, entry packet) ([]netip.AddrPort, error) {
	var inChild []byte
	payload, err := entry.open(func(child packet) (err error) {
		if child.name == nodeAddress {
			inChild, err = child.open(nil)
		}
		return err
	})
	if addr := cmp.Or(parseAddr(payload, entry.bigEndian), parseAddr(inChild, entry.bigEndian)); addr.IsValid() {
		addrs = append(addrs, addr)
	}
	return addrs, err
}
