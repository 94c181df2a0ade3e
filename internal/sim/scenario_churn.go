package sim

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/horizond/horizond/internal/sim/topology"
)

// Churn has every node but the first leave after a session, timed by
// [Config.Clock]. Another takes its place in the graph at once, so the network
// keeps its size and shape. It starts as if it had long been running.
type Churn struct {
	// Median and Shape give the Weibull distribution of a session's length.
	// With a Shape of 1 it is exponential; measured networks have about 0.5.
	Median time.Duration
	Shape  float64
	// Return is the chance that the node that held a place before the one that
	// leaves comes back to it. Otherwise a node with a new address comes.
	Return float64
}

// MinChurnShape is the least [Churn.Shape]. Below it, nearly all nodes stay for years.
const MinChurnShape = 0.2

// Session is a time in which a node was in the network.
type Session struct {
	Node Node
	// From lies before the start of the simulation for the graph's own nodes. To
	// may lie in the future, and is zero for a node that never leaves.
	From, To time.Time
}

// churn numbers the newcomers to a place in steps of the graph's size. A place's
// sessions are drawn when they are asked for, so no timer runs.
type churn struct {
	plain
	Churn
	clock clockwork.Clock
	start time.Time

	mu     sync.Mutex // guards places
	places []*succession
}

// succession is the state of one place: its present session, and what the next needs.
type succession struct {
	random           *rand.Rand
	holder, previous topology.Node
	newest           topology.Node
	from, to         time.Time
}

func (c Churn) populate(cfg Config) (population, error) {
	switch {
	case cfg.portPerNode:
		return nil, errors.New("churn needs loopback addresses for the newcomers, which only Linux has")
	case c.Median < time.Millisecond || !(c.Shape >= MinChurnShape):
		return nil, errors.New("churn needs a median of at least 1ms, and a shape of at least 0.2")
	case cfg.Len() > MaxNodes/2:
		return nil, errors.New("loopback has too few addresses for churn among so many nodes")
	}
	return &churn{plain: plainOf(cfg), Churn: c, clock: cfg.Clock, start: cfg.Clock.Now(), places: make([]*succession, cfg.Len())}, nil
}

func (c *churn) ids() int { return MaxNodes - MaxNodes%c.nodes }

func (c *churn) place(id topology.Node) (topology.Node, bool) {
	return id % topology.Node(c.nodes), true
}

func (c *churn) occupant(place topology.Node) topology.Node { return c.current(place).holder }

func (c *churn) present(id topology.Node) bool {
	place, _ := c.place(id)
	return c.occupant(place) == id
}

func (c *churn) list(id topology.Node) (list []topology.Node) {
	place, _ := c.place(id)
	for _, other := range c.plain.list(place) {
		list = append(list, c.occupant(other))
	}
	return list
}

func (c *churn) current(place topology.Node) succession {
	now := c.clock.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.places[place] == nil {
		c.places[place] = c.first(place)
	}
	s := c.places[place]
	for s.endedBy(now) {
		c.replace(s)
	}
	return *s
}

func (s *succession) endedBy(t time.Time) bool { return !s.to.IsZero() && !s.to.After(t) }

// first draws the session that is under way at the start. A long one is more
// likely to be, which turns the exponential variate into a gamma variate.
func (c *churn) first(place topology.Node) *succession {
	s := &succession{random: c.random(place), holder: place, previous: place, newest: place, from: c.start}
	if place > 0 {
		length := c.length(distuv.Gamma{Alpha: 1 + 1/c.Shape, Beta: 1, Src: s.random}.Rand())
		s.from = c.start.Add(-time.Duration(s.random.Float64() * float64(length)))
		s.to = s.from.Add(length)
	}
	return s
}

func (c *churn) replace(s *succession) {
	next := s.previous
	if s.random.Float64() >= c.Return || next == s.holder {
		s.newest = (s.newest + topology.Node(c.nodes)) % topology.Node(c.ids())
		next = s.newest
	}
	s.holder, s.previous = next, s.holder
	s.from, s.to = s.to, s.to.Add(c.length(s.random.ExpFloat64()))
}

// length turns an exponential variate into a Weibull one.
func (c *churn) length(variate float64) time.Duration {
	const century = 100 * 365 * 24 * time.Hour
	return time.Duration(min(1+float64(c.Median)*math.Pow(variate/math.Ln2, 1/c.Shape), float64(century)))
}

// Churns reports whether nodes come and go.
func (s *Simulation) Churns() bool {
	_, churns := s.population.(*churn)
	return churns
}

// Place returns the number under which [Simulation.Occupant] gives this node, or the one that has replaced it.
func (n Node) Place() topology.Node {
	place, _ := n.sim.population.place(n.ID)
	return place
}

// Sessions returns, oldest first, the sessions that have begun in the place of
// this node: its own, and those of the nodes before and after it. It is nil
// without [Churn].
func (n Node) Sessions() (sessions []Session) {
	c, churns := n.sim.population.(*churn)
	if !churns {
		return nil
	}
	place, _ := c.place(n.ID)
	for s, now := c.first(place), c.clock.Now(); ; c.replace(s) {
		sessions = append(sessions, Session{n.sim.Node(s.holder), s.from, s.to})
		if !s.endedBy(now) {
			return sessions
		}
	}
}

// onLeave calls fn when the node's session ends, unless stop is called first.
func (n Node) onLeave(fn func()) (stop func() bool) {
	c, churns := n.sim.population.(*churn)
	if !churns || n.ID == 0 {
		return func() bool { return false }
	}
	place, _ := c.place(n.ID)
	var left time.Duration
	if s := c.current(place); s.holder == n.ID {
		left = c.clock.Until(s.to)
	}
	return c.clock.AfterFunc(left, fn).Stop
}
