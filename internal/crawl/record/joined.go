package record

import (
	"errors"
	"fmt"
	"hash/maphash"
)

var errJoined = errors.New("the file holds more than one crawl; give each a file of its own")

// answers finds where two crawls were joined in one file: a crawl never visits again a node that has answered it.
// It holds hashes in place of keys, which would take four times the memory.
type answers struct {
	seed   maphash.Seed
	visits map[uint64]uint64 // from a node to the visit in which it answered
}

func newAnswers() answers { return answers{maphash.MakeSeed(), map[uint64]uint64{}} }

// add allows a copy of a record, as two workers of a shared crawl both have.
func (a answers) add(rec *Record) error {
	type visit struct {
		status Status
		time   int64
		rtt    float64
	}
	node, this := maphash.Comparable(a.seed, rec.Key()), maphash.Comparable(a.seed, visit{rec.Status, rec.Time.UnixMilli(), rec.RTT})
	if earlier, ok := a.visits[node]; ok && earlier != this {
		return fmt.Errorf("%s has answered above, so %w", rec.Key(), errJoined)
	}
	if rec.Status.Alive() {
		a.visits[node] = this
	}
	return nil
}
