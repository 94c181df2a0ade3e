package ethereum

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/enrtree"
	"github.com/horizond/horizond/internal/node"
)

// seedsPerTree is how many records are taken from a DNS list. A few that answer are enough, and each costs a query.
const seedsPerTree = 200

var (
	//go:embed public_v4.txt
	publicV4List string
	//go:embed public_v5.txt
	publicV5List string

	publicV4, publicV5 = withoutHeading(publicV4List), withoutHeading(publicV5List)
)

func withoutHeading(list string) []string {
	_, entries, _ := strings.Cut(list, "\n")
	return strings.Fields(entries)
}

func parseSeed(ctx context.Context, text string) ([]node.Node, error) {
	contacts, err := contactsOf(ctx, text)
	var nodes []node.Node
	for _, c := range contacts {
		n := c.Node
		n.Addrs = nil
		for _, e := range c.endpoints {
			if e.UDP != 0 { // the user may name any port
				n.Addrs = append(n.Addrs, e.Discovery())
			}
		}
		if n.Addrs != nil {
			nodes = append(nodes, n)
		}
	}
	switch {
	case nodes == nil && err == nil:
		return nil, errors.New("it names no IP address with a UDP port")
	case nodes == nil:
		return nil, err
	case err != nil:
		slog.Warn("part of a DNS list is left out", "error", err)
	}
	return nodes, nil
}

// parseV4Seed drops the sequence numbers. Discv4's tables have none, and a seed's record, which may be
// years old, would otherwise outrank every address that they give.
func parseV4Seed(ctx context.Context, text string) ([]node.Node, error) {
	nodes, err := parseSeed(ctx, text)
	for i := range nodes {
		nodes[i].Seq = 0
	}
	return nodes, err
}

func contactsOf(ctx context.Context, text string) (contacts []*contact, err error) {
	switch {
	case strings.HasPrefix(text, enr.Prefix):
		record, err := enr.ParseText(text)
		if err != nil {
			return nil, err
		}
		return []*contact{fromRecord(record, text)}, nil
	case strings.HasPrefix(text, enrtree.Scheme):
		records, err := enrtree.Read(ctx, net.DefaultResolver.LookupTXT, text, seedsPerTree)
		for _, record := range records {
			contacts = append(contacts, fromRecord(record, record.String()))
		}
		return contacts, err
	case strings.HasPrefix(text, "enode:"):
		return resolveEnode(ctx, text)
	}
	return nil, fmt.Errorf("%.60q is none of enode://…, enr:… and enrtree://…; "+
		"an address is not enough, since a node is asked by its key", text)
}

func resolveEnode(ctx context.Context, text string) (contacts []*contact, err error) {
	e, hostName, err := enr.ParseEnode(text)
	if err != nil {
		return nil, err
	}
	if hostName == "" {
		return []*contact{fromEnode(e)}, nil
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", hostName)
	for _, ip := range ips {
		e.IP = ip.Unmap()
		contacts = append(contacts, fromEnode(e))
	}
	return contacts, err
}

// nodesJSON is the file of go-ethereum's devp2p tool: an object with an entry for each node ID. An array of
// URLs, as in the static-nodes.json of several clients, is read too.
var nodesJSON = seeds.FileFormat{
	Recognise: regexp.MustCompile(`^\s*(\{\s*("[0-9a-fA-F]{64}"|\})|\[)`).Match,
	Hosts:     readNodesJSON,
}

func readNodesJSON(r io.Reader) (texts []string, err error) {
	var file json.RawMessage
	if err := json.NewDecoder(r).Decode(&file); err != nil {
		return nil, fmt.Errorf("is no valid JSON: %w", err)
	}
	var set map[string]struct{ Record string }
	if file[0] == '[' {
		err = json.Unmarshal(file, &texts)
	} else {
		err = json.Unmarshal(file, &set)
	}
	if err != nil {
		return nil, errors.New(`is JSON, but neither a list of URLs nor an object that has a "record" for each node ID`)
	}
	for _, id := range slices.Sorted(maps.Keys(set)) {
		texts = append(texts, set[id].Record)
	}
	return texts, nil
}
