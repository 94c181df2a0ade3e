package gnutella

import (
	"strings"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network/gnutella/udpcrawl"
)

func crawlerFlagNames(flags uint64) string {
	return bitNames(flags, "minutes", "language", "crawlable-only", "agents", "uptime", "replies", "dht")
}

func explainCrawlerPing(c *decode.Cursor) {
	for _, name := range []string{"ultrapeers", "leaves"} {
		c.Named(name, 1, func(count uint64) string {
			if count == udpcrawl.All {
				return "all"
			}
			return ""
		})
	}
	c.Named("flags", 1, crawlerFlagNames)
}

func explainCrawlerPong(c *decode.Cursor) {
	ultrapeers, leaves := c.Number("ultrapeers", 1), c.Number("leaves", 1)
	flags := udpcrawl.Flags(c.Named("flags", 1, crawlerFlagNames))
	if flags&udpcrawl.Uptime != 0 {
		c.Number("average uptime", 4)
	}
	if flags&udpcrawl.DHTState != 0 {
		c.Number("DHT state", 1)
	}
	explainEntry := func(item string) {
		c.Field(item+" address", 6, packedAddrs)
		if flags&udpcrawl.Minutes != 0 {
			c.Number(item+" minutes", 2)
		}
		if flags&udpcrawl.Language != 0 {
			c.Field(item+" language", 2, decode.Text)
		}
		if flags&udpcrawl.Replies != 0 {
			c.Number(item+" query replies", 4)
		}
	}
	c.Repeat(ultrapeers, "ultrapeer", 1, explainEntry)
	c.Repeat(leaves, "leaf", 1, explainEntry)
	if flags&udpcrawl.Agents != 0 && c.More() {
		explainAgents(c)
	}
}

func explainAgents(c *decode.Cursor) {
	agents, err := udpcrawl.ParseAgents(c.Rest())
	if err != nil {
		c.Fail(c.At, "the list of agents is %v", err)
		return
	}
	for i, agent := range agents {
		agents[i] = decode.Text([]byte(agent))
	}
	c.Field("agents", len(c.Rest()), func([]byte) string { return strings.Join(agents, " ") })
}
