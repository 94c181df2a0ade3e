package g2

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/crawl"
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
	_, err = answer.open(func(child packet) (err error) {
		switch child.name {
		case self:
			res.Agent, err = parseAgent(child)
		case neighbourHub:
			res.Peers, err = appendNodeAddr(res.Peers, child)
		case neighbourLeaf:
			res.Leaves, err = appendNodeAddr(res.Leaves, child)
		}
		return err
	})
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
func appendNodeAddr(addrs []netip.AddrPort, node packet) ([]netip.AddrPort, error) {
	var inChild []byte
	payload, err := node.open(func(child packet) (err error) {
		if child.name == nodeAddress {
			inChild, err = child.open(nil)
		}
		return err
	})
	if addr := cmp.Or(parseAddr(payload, node.bigEndian), parseAddr(inChild, node.bigEndian)); addr.IsValid() {
		addrs = append(addrs, addr)
	}
	return addrs, err
}
