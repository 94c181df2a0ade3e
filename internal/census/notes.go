package census

import (
	"fmt"
	"math"
	"time"

	"github.com/dustin/go-humanize"
)

// explain sets the notes of o, given the coverage of its latest crawl.
func (o *Overview) explain(latest Coverage) {
	switch {
	case o.Estimated:
		margin := 100 * z95 * 0.5 / math.Sqrt(float64(max(o.Answered, 1)))
		o.note("These counts are estimates: the size's answering nodes, split by the shares among the %s that answered. "+
			"A share may be off by %.1f points by chance, and by more if a client's nodes have unusually many neighbours.",
			humanize.Comma(int64(o.Answered)), margin)
	case latest == Partial:
		o.note("The latest crawl did not visit every node and gave no estimate, so these counts are lower bounds.")
	case latest == Complete && o.Joined != nil:
		o.note("The latest crawl may have missed nodes, so some that count as joined or left may have been there all along.")
	}
	if o.Known == nil {
		o.note("With --keep-nodes 0 no address is stored, so joining, leaving and sessions are not measured.")
		return
	}
	if *o.Known-*o.Unconfirmed-*o.Down < o.Answered {
		o.note("Not all nodes of the latest crawl are stored, so the list of nodes is incomplete.")
	}
	if latest == Partial {
		o.note("Only full crawls can tell who joined and who left. " +
			"Samples time the sessions of nodes that were down and came back, which may differ from the rest.")
	}
	o.explainSessions()
}

func (o *Overview) note(format string, args ...any) {
	o.Notes = append(o.Notes, fmt.Sprintf(format, args...))
}

func (o *Overview) explainSessions() {
	s := o.Survival
	if s.Interval == 0 {
		return
	}
	interval := time.Duration(s.Interval * float64(time.Second)).Round(100 * time.Millisecond)
	missed := fmt.Sprintf("Sessions and absences shorter than the interval between visits (%v) can be missed", interval)
	switch {
	case s.Median == nil:
		o.note("%s.", missed)
	case *s.Low == 0:
		o.note("%s, and so many are that the median may be far too long; crawl more often.", missed)
	case max(s.Missed, s.Bridged) >= 0.005:
		o.note("%s. The curve and the median allow for an estimated %.0f%% of sessions that no visit saw, "+
			"and for %.0f%% that ran into their node's next one.", missed, 100*s.Missed, 100*s.Bridged)
	default:
		o.note("%s; the median's interval allows for that.", missed)
	}
}
