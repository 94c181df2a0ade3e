package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/node"
)

// maxListed bounds the clients and the new versions of a network, whose names are up to its nodes.
const maxListed = 100

// Presence divides the nodes that answered a full crawl by how many of those they answered.
type Presence struct {
	AlwaysOn  int `json:"always_on"`
	ComeAndGo int `json:"come_and_go"`
	SeenOnce  int `json:"seen_once"`
}

// Nodes returns the sum.
func (p Presence) Nodes() int { return p.AlwaysOn + p.ComeAndGo + p.SeenOnce }

func (p *Presence) add(answered, crawls int) {
	switch answered {
	case crawls:
		p.AlwaysOn++
	case 1:
		p.SeenOnce++
	default:
		p.ComeAndGo++
	}
}

// ClientChurn is how the nodes of one client came and went, from each full crawl to the next. A node counts for the
// client that it named last.
type ClientChurn struct {
	Client string `json:"client"`
	Presence
	Joined int `json:"joined"`
	Left   int `json:"left"`
	Stayed int `json:"stayed"`
	// LeftShare is Left over Left plus Stayed: the chance that a node is gone by the next crawl. It is nil without either.
	LeftShare *float64 `json:"left_share"`
}

// attendance is one node's answers to a series of full crawls.
type attendance struct {
	agent       string
	answered    int
	stayed      int // answers to a crawl after one to the crawl before
	first, last int // the crawls' indexes
}

// addChurn needs two full crawls, since a sample cannot tell that a node is away.
func (n *Network) addChurn(crawls []*savedCrawl) {
	full := slices.DeleteFunc(slices.Clone(crawls), func(c *savedCrawl) bool { return !c.Complete })
	n.FullCrawls = len(full)
	if len(full) < 2 {
		return
	}
	n.Presence = new(Presence)
	clients := map[string]ClientChurn{}
	for _, a := range attendances(full) {
		_, name, _ := census.AgentKeys(a.agent)
		c, spells := clients[name], a.answered-a.stayed
		c.Client, c.Joined, c.Left, c.Stayed = name, c.Joined+spells, c.Left+spells, c.Stayed+a.stayed
		if a.first == 0 {
			c.Joined--
		}
		if a.last == len(full)-1 {
			c.Left--
		}
		c.add(a.answered, len(full))
		n.Presence.add(a.answered, len(full))
		clients[name] = c
	}
	n.ClientChurn = slices.SortedFunc(maps.Values(clients), func(a, b ClientChurn) int {
		return cmp.Or(b.Nodes()-a.Nodes(), cmp.Compare(a.Client, b.Client))
	})[:min(len(clients), maxListed)]
	for i, c := range n.ClientChurn {
		if c.Left+c.Stayed > 0 {
			n.ClientChurn[i].LeftShare = new(float64(c.Left) / float64(c.Left+c.Stayed))
		}
	}
}

func attendances(crawls []*savedCrawl) map[node.Key]*attendance {
	nodes := map[node.Key]*attendance{}
	for i, c := range crawls {
		for visit := range c.found.Visits.All() {
			if !visit.Answered {
				continue
			}
			a := nodes[visit.Key]
			if a == nil {
				a = &attendance{first: i}
				nodes[visit.Key] = a
			} else if a.last == i-1 {
				a.stayed++
			}
			a.agent, a.answered, a.last = cmp.Or(visit.Answer.Agent, a.agent), a.answered+1, i
		}
	}
	return nodes
}
