package kademlia

import (
	"math"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

// The tags of a record from which [Protocol.Assess] judges a full crawl.
const (
	TagRetried = "retried"  // the node answered only a second or later try
	TagLastTry = "last_try" // it answered only the last try that it would have got
	TagPartial = "partial"  // it answered, but its table could not be read to the end
)

// Protocol is the crawler of a network whose nodes list their routing tables.
type Protocol struct{ crawl.Opener }

// ListsTables implements [crawl.TableLister].
func (Protocol) ListsTables() {}

// Assess implements [crawl.Assessor]. It lowers the basis of a full crawl that shows signs of missed nodes.
func (Protocol) Assess(r *crawl.Report, totals crawl.Totals) {
	r.Size.Contacts = max(r.Size.Contacts, totals.Queries)
	if !r.Complete {
		return
	}
	if unread := r.Busy + totals.Tags[TagPartial]; 2*unread > r.Reachable {
		r.Size.LowerToBound(size.UnreadTablesWarning(unread, r.Reachable))
	} else if missed := likelyMissed(r.Reachable, totals); missed > 0 {
		r.Size.LowerToBound(size.MissedWarning(missed))
	}
}

// likelyMissed estimates the live nodes that a full crawl did not count: those that nobody named, by Chao's bound, and
// those that lost every try.
func likelyMissed(reachable int, totals crawl.Totals) int {
	unnamed := totals.Unnamed()
	loss := min(float64(totals.Tags[TagRetried])/float64(reachable), 0.9)
	unheard := float64(totals.Tags[TagLastTry]) * loss / (1 - loss)
	return int(math.Round(unnamed + unheard))
}
