package churntest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim/topology"
)

// Findings is what [Run.Audit] saw of the figures that may be off by chance.
type Findings struct {
	Crawls int
	// Shares counts the clients' shares that were estimated, and SharesOff those outside their 95% margin.
	Shares, SharesOff int
	// Medians counts the crawls after which there was a median session, and MediansOff those
	// whose interval missed the truth. Sessions is as of the last crawl.
	Medians, MediansOff int
	Sessions            census.Survival
}

// audit holds the simulator's truth at the time of each crawl.
type audit struct {
	*Run
	Findings
	times   []time.Time
	present []map[node.Key]bool
}

// Audit lets the server crawl for a time, and holds its census against the simulator after
// each crawl. It fails on any figure that must be exact and is not.
func (r *Run) Audit(ctx context.Context, length time.Duration) (Findings, error) {
	a := audit{Run: r}
	for end := r.Now().Add(length); ; {
		if err := a.check(); err != nil {
			return a.Findings, fmt.Errorf("after crawl %d: %w", a.Crawls, err)
		}
		if !r.Now().Before(end) {
			return a.Findings, nil
		}
		if err := r.Next(ctx); err != nil {
			return a.Findings, err
		}
	}
}

func (a *audit) check() error {
	present, clients := map[node.Key]bool{}, map[string]int{}
	for place := range topology.Node(a.Sim.Len()) {
		n := a.Sim.Occupant(place)
		client, _ := census.SplitAgent(gnutella.SimulatedAgent(n))
		present[node.At(n.Addr())] = true
		clients[client]++
	}
	a.times, a.present = append(a.times, a.Now()), append(a.present, present)
	o := a.Overview()
	a.Crawls, a.Sessions = a.Crawls+1, o.Survival
	if s, truth := o.Survival, a.cfg.Churn.Median.Seconds(); s.Median != nil {
		a.Medians++
		if truth < *s.Low || truth > *s.High {
			a.MediansOff++
		}
	}
	if answering := a.Server.Networks().All()[0].Size().Answering; o.Up != answering {
		return fmt.Errorf("%d are up, and the size has %d answering nodes", o.Up, answering)
	}
	return errors.Join(a.checkClients(o, clients), a.checkTurnover(o), a.checkUptimes())
}

func (a *audit) checkClients(o census.Overview, truth map[string]int) error {
	for client, nodes := range truth {
		share := float64(nodes) / float64(a.Sim.Len())
		errorsOff := math.Abs(float64(o.Clients[client])/float64(o.Up)-share) / math.Sqrt(share*(1-share)/float64(o.Answered))
		if a.cfg.Budget == 0 && o.Clients[client] != nodes || errorsOff > 5 {
			return fmt.Errorf("%d of %d are %s, and in truth %d of %d", o.Clients[client], o.Up, client, nodes, a.Sim.Len())
		}
		if a.cfg.Budget > 0 {
			a.Shares++
		}
		if errorsOff > 1.96 {
			a.SharesOff++
		}
	}
	return nil
}

func (a *audit) checkTurnover(o census.Overview) error {
	if a.cfg.Budget > 0 || a.Crawls == 1 {
		if o.Joined != nil || o.Left != nil {
			return errors.New("joined and left cannot be known, and are not null")
		}
		return nil
	}
	joined := 0 // and as many left, since each takes another's place
	for i := max(a.firstWithin(24*time.Hour), 1); i < a.Crawls; i++ {
		for key := range a.present[i] {
			if !a.present[i-1][key] {
				joined++
			}
		}
	}
	if o.Joined == nil || *o.Joined != joined || *o.Left != joined {
		return fmt.Errorf("the turnover is not %d in each direction", joined)
	}
	return nil
}

func (a *audit) firstWithin(window time.Duration) int {
	return slices.IndexFunc(a.times, func(t time.Time) bool { return a.Now().Sub(t) < window })
}

// checkUptimes looks at some of the nodes of the first crawl, the latest and one between.
func (a *audit) checkUptimes() error {
	const each = 5
	for _, crawl := range []int{0, a.Crawls / 2, a.Crawls - 1} {
		left := each
		for key := range a.present[crawl] {
			n, err := a.Server.Census().Node(census.Key{Network: Network, Node: key})
			if err == nil && n != nil {
				err = a.checkUptime(key, n)
			}
			if left--; err != nil {
				return err
			} else if left == 0 {
				break
			}
		}
	}
	return nil
}

func (a *audit) checkUptime(key node.Key, n *census.Node) error {
	first := slices.IndexFunc(a.times, n.FirstSeen.Equal)
	for window, got := range map[time.Duration]*float64{2 * time.Hour: n.Uptime.TwoHours, 24 * time.Hour: n.Uptime.Day, census.LongestWindow: n.Uptime.Month} {
		crawls, there := a.present[max(first, a.firstWithin(window)):], 0
		for _, present := range crawls {
			if present[key] {
				there++
			}
		}
		truth := float64(there) / float64(len(crawls))
		agrees := got != nil && *got == truth
		if a.cfg.Budget > 0 { // samples see some of the crawls, so only all or nothing is certain
			agrees = got == nil || *got == truth || 0 < truth && truth < 1
		}
		if !agrees {
			return fmt.Errorf("%v was there for %d of %d crawls in %v, and is %+v", key, there, len(crawls), window, n)
		}
	}
	return nil
}
