package kademlia

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/horizond/horizond/internal/node"
)

const (
	// Look-ups begin once wantedStarts nodes have answered.
	wantedStarts = 32
	// maxStarts keeps inserting cheap. More would shorten look-ups by little.
	maxStarts = 1 << 13
	// maxHeardOf bounds the memory for the nodes that were only named.
	maxHeardOf = 1 << 16
	seedTries  = 3
	// The first few nodes that answer are asked again, so that a lone seed leads to live nodes.
	askedAgain = 4
)

// family is the part of a sample that measures one network. Most samples have one; the Mainline DHT has one for each
// IP version.
type family struct {
	*sample
	name    string
	random  *rand.Rand
	heardOf map[node.Key]bool
	starts  startSet

	queue
	path          path
	controlTarget Target

	// These are for the search for the first starts.
	candidates           []node.Node // to be asked, oldest first
	timesAsked           map[node.Key]int
	probes, promptProbes int // under way, and those of them that are not slow

	trials    []*trial // in the order of their start
	unended   []*trial // likewise
	unsettled int
	// hadEnough is set once the trials have reached the precision with a margin, and until they seem to fall short of it.
	hadEnough bool
	forecast  forecast
}

func newFamily(s *sample, name string, random *rand.Rand) *family {
	return &family{
		sample: s, name: name, random: random, heardOf: map[node.Key]bool{}, timesAsked: map[node.Key]int{},
		path: path{window: firstWindow}, controlTarget: s.Space.randomTarget(random),
		forecast: forecast{cost: dearTrial},
	}
}

func (f *family) addSeed(seed node.Node) {
	f.heardOf[seed.Key], f.candidates = true, append(f.candidates, seed)
}

// ready reports whether look-ups can begin.
func (f *family) ready() bool { return len(f.starts) >= wantedStarts }

// exhausted reports whether the seeds led to too few nodes for look-ups.
func (f *family) exhausted() bool { return !f.ready() && f.probes == 0 && len(f.candidates) == 0 }

// busy reports whether the family waits for a reply.
func (f *family) busy() bool { return len(f.unended) > 0 || !f.ready() && f.probes > 0 }

// findStarts asks the seeds, and the nodes that they name, for random targets.
func (f *family) findStarts() {
	for len(f.candidates) > 0 && len(f.starts)+f.promptProbes < wantedStarts && f.left() > 0 {
		n := f.candidates[0]
		f.candidates = f.candidates[1:]
		f.timesAsked[n.Key]++
		f.probes, f.promptProbes = f.probes+1, f.promptProbes+1
		f.ask(Query{To: n, Target: f.Space.randomTarget(f.random)}, &probe{family: f, node: n})
	}
}

// probe is the [caller] of one query of findStarts.
type probe struct {
	family *family
	node   node.Node
	slow   bool
}

func (p *probe) waiting() bool { return !p.family.ready() }

func (p *probe) onSlow() {
	if !p.slow {
		p.slow = true
		p.family.promptProbes--
	}
}

func (p *probe) onEnd(reply Reply, err error) {
	p.onSlow()
	p.family.probes--
	p.family.addCandidates(p.node, reply, err)
}

func (f *family) addCandidates(n node.Node, reply Reply, err error) {
	mayAskAgain := f.timesAsked[n.Key] < seedTries
	if err != nil || reply.Result.Busy {
		if errors.Is(err, errNoBudget) || len(f.starts) == 0 && mayAskAgain {
			f.candidates = append(f.candidates, n)
		}
		return
	}
	// Nodes that a live one has just named are likelier to answer than the rest of the seeds, so they go first.
	var fresh []node.Node
	for _, c := range reply.Nodes {
		if !f.heardOf[c.Key] {
			f.heardOf[c.Key], fresh = true, append(fresh, c.Node)
		}
	}
	f.starts.add(Contact{n, reply.Point})
	if len(f.starts) <= askedAgain && mayAskAgain {
		fresh = append(fresh, n)
	}
	f.candidates = append(fresh, f.candidates...)
}

// learn takes note of a node that has answered a look-up, and of those that it named.
func (f *family) learn(teller Contact, named []Contact) {
	f.starts.add(teller)
	for _, c := range named {
		if len(f.heardOf) < maxHeardOf {
			f.heardOf[c.Key] = true
		}
	}
}

// startSet holds nodes that have answered, by their points. Later look-ups start from them.
type startSet []Contact

func (s startSet) search(point Point) (int, bool) {
	return slices.BinarySearchFunc(s, point, func(c Contact, point Point) int { return cmp.Compare(c.Point, point) })
}

func (s *startSet) add(c Contact) {
	if i, found := s.search(c.Point); !found && len(*s) < maxStarts {
		*s = slices.Insert(*s, i, c)
	}
}

// near returns two sets of up to count nodes near target, which have none in common.
func (s startSet) near(target Point, count int) (first, second []Contact) {
	i, _ := s.search(target)
	nodes := slices.Clone(s[max(i-2*count, 0):min(i+2*count, len(s))])
	slices.SortFunc(nodes, func(a, b Contact) int { return cmp.Compare(a.Point^target, b.Point^target) })
	for i, c := range nodes[:min(len(nodes), 2*count)] {
		if i%2 == 0 {
			first = append(first, c)
		} else {
			second = append(second, c)
		}
	}
	return first, second
}
