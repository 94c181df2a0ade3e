package kademlia

import (
	"math"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/node"
)

const (
	// There is a control at least once in controlEvery requests. Look-ups make most of them anyway.
	controlEvery = 40
	// A silence is judged by the nearest controlGroup controls. Fewer than minMisses among them are no sign of trouble.
	controlGroup, minMisses = 8, 3

	minWindow, firstWindow = 16, 64
)

// control is a request to a node that has answered promptly before. If it gets no answer, the fault is likely the path's.
type control struct {
	number int // of the request
	load   int // the requests that were active with it
	// missed is set from when the answer is overdue until it comes.
	missed, answered bool
}

// path follows whether requests reach the nodes, so that a sample can tell their silence from its own. It also finds how
// many requests at once the path carries, as TCP does: the window grows with each answer, and is halved when controls
// get lost that did not at a lower load.
type path struct {
	sent, lastAnswered int // numbers of requests, which count from 1
	lastReply          time.Time
	controls           []*control  // in the order of their sending
	prompt             []node.Node // the latest nodes to answer promptly

	usualLoss float64 // of controls, at half the present load or less
	window    float64
	halvedAt  int       // the number of the last request before that, or 0 if the window still grows fast
	downSince time.Time // zero unless an outage is under way
	outages   []outage  // the last may be under way
}

// outage is a time in which nothing answered, and a whole group of controls was missed. If those are answered after
// all, the nodes or this machine only paused.
type outage struct {
	from, to time.Time
	controls []*control
}

func (p *path) isDown() bool { return !p.downSince.IsZero() }

// nextControlNode returns each of the prompt nodes in turn. There must be one.
func (p *path) nextControlNode() node.Node {
	p.prompt = append(p.prompt[1:], p.prompt[0])
	return p.prompt[len(p.prompt)-1]
}

func (p *path) addPrompt(n node.Node) {
	p.prompt = append(p.prompt[max(len(p.prompt)-2*controlGroup, 0):], n)
}

// noteAnswer is told of each answer, and of how many requests were active.
func (p *path) noteAnswer(number, load int, now time.Time) {
	if p.isDown() {
		p.outages[len(p.outages)-1].to = now
		// The controls that met the outage say nothing of the load that the path carries.
		p.controls = slices.DeleteFunc(p.controls, func(c *control) bool { return c.number > p.lastAnswered && !c.answered })
		p.downSince, p.window, p.halvedAt = time.Time{}, firstWindow, 0
	}
	p.lastAnswered, p.lastReply = max(p.lastAnswered, number), now
	switch {
	case float64(2*load) < p.window: // nothing shows that a wider one would do
	case p.halvedAt == 0:
		p.window += 0.5
	default:
		p.window += 4 / p.window
	}
}

// noteMiss is told of each control that is overdue.
func (p *path) noteMiss(c *control, now time.Time) {
	c.missed = true
	group := p.groupBefore(c.number + 1)
	if missesIn(group) == controlGroup && group[0].number > p.lastAnswered && !p.isDown() {
		p.downSince, p.outages = now, append(p.outages, outage{from: p.lastReply, controls: slices.Clone(group)})
	}
	recent := slices.DeleteFunc(slices.Clone(group), func(c *control) bool { return c.number <= p.halvedAt })
	p.usualLoss = p.lossUpTo(max(c.load/2, minWindow))
	if p.unusual(recent) {
		p.window, p.halvedAt = max(min(float64(c.load), p.window)/2, minWindow), p.sent
	}
}

// unusual reports whether more of a group of controls were missed than the usual loss explains. That loss needs no
// second tries, since repeated look-ups measure it.
func (p *path) unusual(group []*control) bool {
	misses, expected := float64(missesIn(group)), p.usualLoss*float64(len(group))
	return misses >= minMisses && misses > expected+3*math.Sqrt(expected*(1-p.usualLoss))
}

// lossUpTo returns the share of the controls that were missed at that load or less.
func (p *path) lossUpTo(load int) float64 {
	judged, missed := 1, 0
	for _, c := range p.controls {
		if c.load <= load && (c.answered || c.missed) {
			judged++
		}
		if c.load <= load && c.missed {
			missed++
		}
	}
	return float64(missed) / float64(judged)
}

// firstFrom returns the index of the first control whose number is at least the given one.
func (p *path) firstFrom(number int) int {
	i, _ := slices.BinarySearchFunc(p.controls, number, func(c *control, number int) int { return c.number - number })
	return i
}

func (p *path) groupBefore(number int) []*control {
	end := p.firstFrom(number)
	return p.controls[max(end-controlGroup, 0):end]
}

// lossAround returns the chance that the path lost a request or its answer, or 0 if that is not worth another try.
func (p *path) lossAround(r *request) (risk float64, metOutage bool) {
	for _, o := range p.outages {
		overlaps := (o.to.IsZero() || r.sentAt.Before(o.to)) && (!r.ended || r.endedAt.After(o.from))
		if overlaps && missesIn(o.controls) >= minMisses {
			return 1, true
		}
	}
	end := min(p.firstFrom(r.number)+controlGroup/2, len(p.controls))
	group := p.controls[max(end-controlGroup, 0):end]
	if p.unusual(group) {
		return float64(missesIn(group)) / controlGroup, false
	}
	return 0, false
}

func missesIn(controls []*control) (misses int) {
	for _, c := range controls {
		if c.missed {
			misses++
		}
	}
	return misses
}
