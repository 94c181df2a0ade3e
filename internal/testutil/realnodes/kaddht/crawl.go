package main

import (
	"context"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p-kad-dht/crawler"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

type crawled struct {
	Reachable int `json:"reachable"`
}

// crawl switches off the host's limits, with which the crawler reaches only some 500 nodes.
func crawl(seed string) (result crawled) {
	h := newHost(nil, libp2p.NoListenAddrs,
		libp2p.ResourceManager(&network.NullResourceManager{}), libp2p.ConnectionManager(connmgr.NullConnMgr{}))
	seeds := []*peer.AddrInfo{must(peer.AddrInfoFromString(seed))}
	must(crawler.NewDefaultCrawler(h)).Run(context.Background(), seeds, func(peer.ID, []*peer.AddrInfo) { result.Reachable++ }, nil)
	return result
}
